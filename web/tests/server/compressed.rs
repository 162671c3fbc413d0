//! A log that was compressed before it was uploaded.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::Site;

#[test]
fn a_gzipped_log_is_verified_and_comes_back_as_it_was_sent() {
    let site = Site::serve(&[]);
    let mut student = site.activate(&mut site.set_up_course(), "student-01");
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder
        .write_all(&site.good_log(&mut student, "student-01"))
        .unwrap();
    let packed = encoder.finish().unwrap();
    let result = student.submit(&packed);
    student.result(&result).assert_says(200, "Verified");
    assert_eq!(student.get(&format!("{result}/log")).body, packed);
}
