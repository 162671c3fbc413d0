//! A class kept in a folder, for grading with no server.
//!
//! `class.json` holds the assignment and every variant, and `secret` the key to their seals. Images
//! and briefs are made from those two, so they can always be written again.

mod grading;
mod merge;

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use upright_core::drive::Profile;

use super::roster::groups::{self, Holder};
use super::roster::{Student, is_valid_login};
use crate::base::text;
use crate::lab::assignment::{Assignment, AssignmentError};
use crate::lab::figure;
use crate::lab::image::{self, ImageError};
use crate::lab::secret::Secret;
use crate::lab::variant::{IssueError, Variant};
use crate::student::brief;

const VERSION: u32 = 1;
const CLASS_FILE: &str = "class.json";
const SECRET_FILE: &str = "secret";
const LOCK_FILE: &str = ".lock";
const BRIEFS_FOLDER: &str = "briefs";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FolderError {
    #[error("cannot {action} {path}: {cause}")]
    Io {
        action: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
    #[error("{0} has no {CLASS_FILE}: give the folder that `upright issue --out` wrote")]
    NoClass(PathBuf),
    #[error("{path} is damaged ({reason}): restore it from a backup")]
    Damaged { path: PathBuf, reason: String },
    #[error("{0} was written by a newer Upright: update this one")]
    TooNew(PathBuf),
    #[error(
        "{0} is missing or is not this class's secret, and no log can be verified without it: restore it from a backup"
    )]
    Secret(PathBuf),
    #[error(
        "this folder already holds \"{0}\", and the assignment given has different settings: issue it into a new folder"
    )]
    OtherAssignment(String),
    #[error(
        "{0} exists but there is no {CLASS_FILE} beside it: restore that file, or issue into a new folder"
    )]
    StrayImage(PathBuf),
    #[error(
        "nobody in this class has the login {0:?}: see {CLASS_FILE}, or add them to the roster and run `upright issue` again"
    )]
    NoStudent(String),
    #[error("{0:?} cannot be a login, because it is not safe as a file name")]
    Login(String),
    #[error(
        "the roster's {0} seems to be another person than the {0} of this class: give them another login in a column for logins, or, if they are the same, change the address alone first"
    )]
    OtherPerson(String),
    #[error(transparent)]
    Assignment(#[from] AssignmentError),
    #[error(transparent)]
    Issue(#[from] IssueError),
    #[error(transparent)]
    Image(#[from] ImageError),
}

/// The contents of `class.json`.
#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    assignment: Texts,
    /// With another class's secret every honest seal would fail, so that must be noticed first.
    secret_sha256: String,
    students: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Texts {
    toml: String,
    brief: String,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    #[serde(flatten)]
    student: Student,
    /// A copy of the variant's, for scripts.
    profile: Profile,
    variant: Variant,
}

impl Entry {
    fn holder(&self) -> Holder<'_> {
        Holder {
            group: self.student.group.as_deref(),
            variant: &self.variant,
        }
    }
}

/// A class read from its folder.
pub struct ClassFolder {
    assignment: Assignment,
    secret: Secret,
    students: Vec<Entry>,
    past: Vec<grading::Past>,
}

/// What [`issue`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Issued {
    /// Students given a variant.
    pub added: usize,
    /// Students who already had one, whether or not they are still on the roster.
    pub kept: usize,
}

impl ClassFolder {
    pub fn open(folder: &Path) -> Result<Self, FolderError> {
        let record = read_record(folder)?.ok_or_else(|| FolderError::NoClass(folder.into()))?;
        Ok(Self {
            assignment: Assignment::parse(&record.assignment.toml, &record.assignment.brief)?,
            secret: read_secret(folder, &record.secret_sha256)?,
            students: record.students,
            past: Vec::new(),
        })
    }

    pub fn assignment(&self) -> &Assignment {
        &self.assignment
    }

    pub fn logins(&self) -> impl Iterator<Item = &str> {
        self.students.iter().map(|entry| &*entry.student.login)
    }

    /// The login may be in any case.
    pub fn variant(&self, login: &str) -> Result<&Variant, FolderError> {
        Ok(&self.entry(login)?.variant)
    }

    /// Says who in a roster is here already under another login, and who only seems to be.
    pub fn warnings(&self, roster: &[Student]) -> Vec<String> {
        merge::warnings(&self.students, roster)
    }

    fn entry(&self, login: &str) -> Result<&Entry, FolderError> {
        let wanted = login.trim();
        (self.students.iter())
            .find(|entry| entry.student.login.eq_ignore_ascii_case(wanted))
            .ok_or_else(|| FolderError::NoStudent(login.into()))
    }
}

/// Gives a variant to everyone on `roster` who has none, then writes every image and brief.
///
/// The seed fixes the variants but never the secret. `progress` is called once for each new
/// variant, with the number being made.
pub fn issue(
    folder: &Path,
    assignment: &Assignment,
    roster: &[Student],
    seed: u64,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Issued, FolderError> {
    fs::create_dir_all(folder).map_err(failed("create", folder))?;
    // Two runs at once would each hand out variants that the other's class.json forgets.
    let lock_path = folder.join(LOCK_FILE);
    let lock = File::create(&lock_path).map_err(failed("create", &lock_path))?;
    lock.lock().map_err(failed("lock", &lock_path))?;

    let own_figures = &assignment.figures;
    let (assignment, secret, mut students) = resume(folder, assignment, roster)?;
    let assignment = &assignment;
    let (kept, newcomers) = (students.len(), merge::merge(&mut students, roster)?);
    let holders: Vec<_> = students.iter().map(Entry::holder).collect();
    let added = newcomers.len();
    let joining: Vec<_> = newcomers
        .iter()
        .map(|student| student.group.as_deref())
        .collect();
    let variants = groups::issue(assignment, seed, &holders, &joining, progress)?;
    let entries = newcomers.into_iter().zip(variants);
    students.extend(entries.map(|(student, variant)| Entry {
        student,
        profile: variant.profile,
        variant,
    }));

    // In this order, a crash never leaves an image whose variant or key is lost.
    if kept == 0 {
        let line = format!("{}\n", hex::encode(secret.expose()));
        replace(&folder.join(SECRET_FILE), line.as_bytes(), Keeping::Secret)?;
    }
    let record = Record {
        version: VERSION,
        assignment: Texts {
            toml: assignment.toml.clone(),
            brief: assignment.brief.clone(),
        },
        secret_sha256: fingerprint(&secret),
        students,
    };
    let path = folder.join(CLASS_FILE);
    let json = serde_json::to_string_pretty(&record)
        .map_err(|error| failed("write", &path)(error.into()))?;
    replace(&path, (json + "\n").as_bytes(), Keeping::Record)?;

    let briefs = folder.join(BRIEFS_FOLDER);
    fs::create_dir_all(&briefs).map_err(failed("create", &briefs))?;
    for figure in figure::with_builtin(own_figures, &assignment.brief) {
        let figures = briefs.join(figure::FOLDER);
        fs::create_dir_all(&figures).map_err(failed("create", &figures))?;
        replace(
            &figures.join(figure.name()),
            figure.bytes(),
            Keeping::Derived,
        )?;
    }
    for Entry {
        student, variant, ..
    } in &record.students
    {
        let (image, brief) = (
            image::personalise(variant, &secret, None)?,
            brief::handout(assignment, variant),
        );
        replace(&image_path(folder, student), &image, Keeping::Derived)?;
        replace(
            &briefs.join(format!("{}.md", student.login)),
            brief.as_bytes(),
            Keeping::Derived,
        )?;
    }
    Ok(Issued { added, kept })
}

/// The assignment to issue, with the folder's secret and students, or a fresh start if it holds no class.
fn resume(
    folder: &Path,
    assignment: &Assignment,
    roster: &[Student],
) -> Result<(Assignment, Secret, Vec<Entry>), FolderError> {
    match ClassFolder::open(folder) {
        Ok(class) => {
            // Comments, layout and the brief may change: no variant or mark depends on them.
            let settings = |assignment: &Assignment| assignment.toml.parse::<toml::Table>().ok();
            if settings(&class.assignment) == settings(assignment) {
                return Ok((assignment.clone(), class.secret, class.students));
            }
            // A built-in lab may change between releases, and a class keeps the one that it began with.
            let name = &class.assignment.spec.name;
            if Assignment::builtin(name).is_ok_and(|builtin| builtin.toml == assignment.toml) {
                return Ok((class.assignment, class.secret, class.students));
            }
            Err(FolderError::OtherAssignment(class.assignment.spec.name))
        }
        Err(FolderError::NoClass(_)) => match roster
            .iter()
            .map(|s| image_path(folder, s))
            .find(|path| path.exists())
        {
            Some(stray) => Err(FolderError::StrayImage(stray)),
            None => Ok((assignment.clone(), Secret::generate(), Vec::new())),
        },
        Err(error) => Err(error),
    }
}

fn image_path(folder: &Path, student: &Student) -> PathBuf {
    folder.join(format!("{}.bin", student.login))
}

fn read_record(folder: &Path) -> Result<Option<Record>, FolderError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let path = folder.join(CLASS_FILE);
    let Some(json) = read_text(&path)? else {
        return Ok(None);
    };
    let damaged = |reason: String| FolderError::Damaged {
        path: path.clone(),
        reason,
    };
    let parsed = serde_json::from_str::<Record>(&json);
    // A newer layout may not parse, and must not be called damaged for that.
    let version = match &parsed {
        Ok(record) => record.version,
        Err(_) => serde_json::from_str(&json).map_or(VERSION, |record: Versioned| record.version),
    };
    if version > VERSION {
        return Err(FolderError::TooNew(path));
    }
    let record = parsed.map_err(|error| damaged(error.to_string()))?;
    match record
        .students
        .iter()
        .find(|entry| !is_valid_login(&entry.student.login))
    {
        Some(entry) => Err(damaged(format!("{:?} is not a login", entry.student.login))),
        None => Ok(Some(record)),
    }
}

fn read_secret(folder: &Path, expected: &str) -> Result<Secret, FolderError> {
    let path = folder.join(SECRET_FILE);
    let bytes = read_text(&path)?.and_then(|line| hex::decode(line.trim()).ok()?.try_into().ok());
    let secret = bytes
        .map(Secret::from_bytes)
        .filter(|secret| fingerprint(secret) == expected);
    secret.ok_or(FolderError::Secret(path))
}

fn fingerprint(secret: &Secret) -> String {
    hex::encode(Sha256::digest(secret.expose()))
}

fn read_text(path: &Path) -> Result<Option<String>, FolderError> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(text::decode(&bytes))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failed("read", path)(error)),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Keeping {
    /// Flushed to disk, and readable by its owner alone.
    Secret,
    /// Flushed to disk.
    Record,
    /// Can be made again, so not worth a flush for each student.
    Derived,
}

/// Readers see the old file or the new one, never part of either.
fn replace(path: &Path, contents: &[u8], keeping: Keeping) -> Result<(), FolderError> {
    if fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    let partial = path.with_file_name(".partial");
    let write = || {
        // One left by a crash would keep its old permissions.
        let _ = fs::remove_file(&partial);
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        if keeping == Keeping::Secret {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let mut file = options.write(true).create_new(true).open(&partial)?;
        file.write_all(contents)?;
        if keeping != Keeping::Derived {
            file.sync_all()?;
        }
        fs::rename(&partial, path)
    };
    write().map_err(failed("write", path))
}

fn failed(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> FolderError {
    move |cause| FolderError::Io {
        action,
        path: path.into(),
        cause,
    }
}
