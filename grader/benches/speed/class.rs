//! A simulated class in a temporary folder.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use upright_grader::class::class_folder::{self, ClassFolder};
use upright_grader::class::roster;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::kit;

use crate::Fallible;

pub fn login(student: usize) -> String {
    format!("student-{student:04}")
}

pub fn issue(assignment: &Assignment, size: usize) -> Fallible<TempDir> {
    let dir = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let logins: Vec<_> = (0..size).map(login).collect();
    let roster = roster::read(format!("login\n{}", logins.join("\n")).as_bytes())?;
    class_folder::issue(dir.path(), assignment, &roster, 1, &|_| {})?;
    Ok(dir)
}

pub struct Class {
    dir: TempDir,
    pub folder: ClassFolder,
}

impl Class {
    pub fn new(assignment: &Assignment, size: usize) -> Fallible<Self> {
        let dir = issue(assignment, size)?;
        let folder = ClassFolder::open(dir.path())?;
        Ok(Self { dir, folder })
    }

    pub fn path(&self) -> &Path {
        self.dir.path()
    }

    /// Runs a student's reference design on a kit of their own, and returns the log's file.
    pub fn run(&self, student: usize) -> Fallible<PathBuf> {
        let login = login(student);
        let image = fs::read(self.path().join(format!("{login}.bin")))?;
        let gains = &self.folder.variant(&login)?.reference_gains;
        let file = self.path().join(format!("{login}.log"));
        fs::write(&file, kit::run_image(&image, Some(gains), student as u64)?)?;
        Ok(file)
    }
}
