//! The pictures that a brief shows as `![What it shows](figures/NAME)`: built-in drawings, and the
//! instructor's own.

use std::borrow::Cow;
use std::path::Path;

/// Where a brief looks for figures, beside itself.
pub const FOLDER: &str = "figures";
pub const MAX_BYTES: usize = 2 << 20;
pub const MAX_COUNT: usize = 20;

macro_rules! builtin {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_bytes!(concat!("../../../assignments/figures/", $name)))),+]
    };
}

const BUILTIN: &[(&str, &[u8])] = builtin![
    "kit-suspended.svg",
    "kit-inverted.svg",
    "loop-open.svg",
    "loop-single-pid.svg",
    "loop-suspended-dual-pid.svg",
    "loop-inverted-dual-pid.svg",
    "loop-inner.svg",
    "loop-state-feedback.svg",
];

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FigureError {
    #[error(
        "\"{0}\" cannot be a figure's name: use up to 80 letters, digits, hyphens, underscores and points, ending in .png, .jpg, .gif, .webp or .svg"
    )]
    Name(String),
    #[error("{0} is not a PNG, JPEG, GIF, WebP or SVG picture: save it as one")]
    NotAPicture(String),
    #[error("{0} is larger than {mib} MiB: make it smaller", mib = MAX_BYTES >> 20)]
    TooLarge(String),
    #[error("an assignment may have up to {MAX_COUNT} figures of its own")]
    TooMany,
    #[error("cannot read {path}: {cause}")]
    Unreadable { path: String, cause: std::io::Error },
}

/// A picture that browsers can show, under a name that is safe in an address and as a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    name: String,
    bytes: Cow<'static, [u8]>,
    media_type: &'static str,
}

impl Figure {
    pub fn new(name: &str, bytes: Vec<u8>) -> Result<Self, FigureError> {
        Self::checked(name, bytes.into())
    }

    pub fn builtin(name: &str) -> Option<Self> {
        let &(_, bytes) = BUILTIN.iter().find(|(known, _)| *known == name)?;
        Self::checked(name, bytes.into()).ok()
    }

    pub fn builtin_names() -> Vec<&'static str> {
        BUILTIN.iter().map(|(name, _)| *name).collect()
    }

    fn checked(name: &str, bytes: Cow<'static, [u8]>) -> Result<Self, FigureError> {
        let shown = || name.chars().take(100).collect();
        let media_type = media_type(&bytes).ok_or_else(|| FigureError::NotAPicture(shown()))?;
        if !is_name(name) {
            return Err(FigureError::Name(shown()));
        }
        if bytes.len() > MAX_BYTES {
            return Err(FigureError::TooLarge(shown()));
        }
        Ok(Self {
            name: name.into(),
            bytes,
            media_type,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// From what the file holds, whatever its name says.
    pub fn media_type(&self) -> &'static str {
        self.media_type
    }
}

pub fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_.".contains(c)
}

pub fn is_name(name: &str) -> bool {
    let endings = [".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg"];
    let lower = name.to_ascii_lowercase();
    name.len() <= 80
        && !name.starts_with('.')
        && name.chars().all(is_name_character)
        && endings.iter().any(|ending| lower.ends_with(ending))
}

fn media_type(bytes: &[u8]) -> Option<&'static str> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]);
    let is_markup = head
        .trim_start_matches('\u{feff}')
        .trim_start()
        .starts_with('<');
    Some(match bytes {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, 0xff, ..] => "image/jpeg",
        [b'G', b'I', b'F', b'8', ..] => "image/gif",
        [
            b'R',
            b'I',
            b'F',
            b'F',
            _,
            _,
            _,
            _,
            b'W',
            b'E',
            b'B',
            b'P',
            ..,
        ] => "image/webp",
        _ if is_markup && head.contains("<svg") => "image/svg+xml",
        _ => return None,
    })
}

/// The names of the figures that a brief refers to, each once.
pub fn named_in(brief: &str) -> Vec<&str> {
    let prefix = format!("{FOLDER}/");
    let is_relative = |&(at, _): &(usize, &str)| {
        (brief[..at].trim_end_matches("./")).ends_with(['(', '"', '\'', '<', ' '])
    };
    let found = brief.match_indices(&prefix).filter(is_relative);
    let mut names: Vec<&str> = found
        .filter_map(|(at, _)| {
            brief[at + prefix.len()..]
                .split(|c| !is_name_character(c))
                .next()
        })
        .filter(|name| is_name(name))
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// All that goes with a brief when it is written out: the instructor's `own` figures, and the
/// built-in ones that it shows.
pub fn with_builtin(own: &[Figure], brief: &str) -> Vec<Figure> {
    let names = named_in(brief).into_iter();
    let others = names.filter(|name| own.iter().all(|figure| figure.name != *name));
    (own.iter()
        .cloned()
        .chain(others.filter_map(Figure::builtin)))
    .collect()
}

/// The figures in an assignment's folder that its brief shows.
pub(crate) fn load(folder: &Path, brief: &str) -> Result<Vec<Figure>, FigureError> {
    let mut figures = Vec::new();
    for name in named_in(brief) {
        let path = folder.join(FOLDER).join(name);
        match std::fs::read(&path) {
            Ok(bytes) => figures.push(Figure::new(name, bytes)?),
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {}
            Err(cause) => {
                let path = path.display().to_string();
                return Err(FigureError::Unreadable { path, cause });
            }
        }
    }
    Ok(figures)
}
