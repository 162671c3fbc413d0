//! Files that are refused, and why.

use upright_grader::signal::log::{self, LogError, MAX_BYTES};

use super::LOG;
use super::forms::{gzip, zip};

fn refusal(bytes: &[u8]) -> LogError {
    log::read(bytes).unwrap_err()
}

#[test]
fn a_file_past_a_limit_is_refused_packed_or_not() {
    let line = vec![b'1'; 2 << 20];
    for file in [gzip(&line), zip(&[("run.log", &line)]), line] {
        assert_eq!(refusal(&file), LogError::LineTooLong);
    }
    let mut piece = vec![b' '; 1 << 19];
    piece.push(b'\n');
    let bomb = gzip(&piece).repeat(MAX_BYTES / piece.len() + 1);
    assert_eq!(refusal(&bomb), LogError::TooLarge);
}

#[test]
fn a_cut_archive_is_read_as_far_as_it_goes_and_a_corrupt_one_is_refused() {
    let mut packed = gzip(LOG.as_bytes());
    let cut = log::inspect(&packed[..packed.len() / 2]).unwrap();
    assert!(cut.rows() > 5000 && cut.notes().concat().contains("cut short"));
    let checksum = packed.len() - 6;
    packed[checksum] ^= 1;
    assert!(matches!(refusal(&packed), LogError::Archive(_)));
    assert!(matches!(
        refusal(b"PK\x03\x04 and no more"),
        LogError::Archive(_)
    ));
}

#[test]
fn a_workbook_is_named_as_one() {
    let workbook = zip(&[("[Content_Types].xml", b"<Types/>")]);
    assert_eq!(refusal(&workbook), LogError::Document);
}
