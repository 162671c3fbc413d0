//! A small class to test with.

use upright_grader::assess::grade::{self, Other, Refusal, Report, Submission};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::{self, Variant};
use upright_grader::lab::{image, kit};

pub struct Class {
    pub assignment: Assignment,
    pub variants: Vec<Variant>,
    pub secret: Secret,
}

impl Class {
    pub fn builtin(lab: &str, size: usize) -> Self {
        Self::new(Assignment::builtin(lab).unwrap(), size)
    }

    /// A built-in lab with one passage of its settings replaced.
    pub fn edited(lab: &str, from: &str, to: &str, size: usize) -> Self {
        let lab = Assignment::builtin(lab).unwrap();
        assert!(lab.toml.contains(from), "{from}");
        Self::new(
            Assignment::parse(&lab.toml.replacen(from, to, 1), &lab.brief).unwrap(),
            size,
        )
    }

    pub fn new(assignment: Assignment, size: usize) -> Self {
        let variants = variant::issue(&assignment, 7, size, &[], &|| {}).unwrap();
        Self {
            assignment,
            variants,
            secret: Secret::from_bytes([3; 32]),
        }
    }

    pub fn image(&self, student: usize) -> Vec<u8> {
        image::personalise(&self.variants[student], &self.secret, None).unwrap()
    }

    /// The reference design's run on the kit that `seed` picks.
    pub fn log(&self, student: usize, seed: u64) -> String {
        self.log_with(student, &self.variants[student].reference_gains, seed)
    }

    pub fn log_with(&self, student: usize, gains: &[f32], seed: u64) -> String {
        String::from_utf8(kit::run_image(&self.image(student), Some(gains), seed).unwrap()).unwrap()
    }

    pub fn others(&self, student: usize) -> Vec<Other> {
        (self.variants.iter().enumerate())
            .filter(|(i, _)| *i != student)
            .map(|(i, variant)| Other {
                login: format!("student-{i:02}"),
                variant: variant.clone(),
                same_student: false,
            })
            .collect()
    }

    pub fn submission<'a>(&'a self, student: usize, log: &'a [u8]) -> Submission<'a> {
        Submission {
            assignment: &self.assignment,
            variant: &self.variants[student],
            secret: &self.secret,
            log,
            answers: None,
        }
    }

    pub fn grade(&self, student: usize, log: impl AsRef<[u8]>) -> Result<Report, Refusal> {
        grade::grade(
            &self.submission(student, log.as_ref()),
            &self.others(student),
        )
    }
}

/// A log with each data row's nine fields passed through `edit`, which may drop the row.
pub fn edit_rows(log: &str, mut edit: impl FnMut(usize, &mut Vec<String>) -> bool) -> String {
    let lines = log.lines().filter_map(|line| {
        let mut fields: Vec<String> = line.split('\t').map(String::from).collect();
        let keep = fields.len() != 9 || edit(fields[6].parse().unwrap(), &mut fields);
        keep.then(|| fields.join("\t") + "\r\n")
    });
    lines.collect()
}
