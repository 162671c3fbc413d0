//! Pages, redirects and downloads.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::{ContentDisposition, ContentType, LOCATION};
use askama::Template;
use chrono::{DateTime, Utc};
use upright_grader::assess::grade::Outcome;

use crate::platform::error::Result;

pub(crate) type Response = Result<HttpResponse>;

/// What the layout around every page needs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub user_name: Option<String>,
    pub csrf: String,
    pub is_admin: bool,
    pub unread_notices: usize,
    pub view: Option<StudentView>,
}

/// The student as whom a member of staff is viewing a course.
#[derive(Clone, Debug)]
pub(crate) struct StudentView {
    pub course_id: i64,
    pub student_name: String,
}

impl Frame {
    /// A label and a CSS class.
    pub(crate) fn outcome_badge(&self, outcome: &Outcome) -> (&'static str, &'static str) {
        match outcome {
            Outcome::Passed => ("Passed", "marked"),
            Outcome::Skipped => ("Skipped", ""),
            Outcome::Unsure => ("Too little evidence", "held"),
            Outcome::Failed => ("Does not match", "failed"),
        }
    }

    /// To the second, for records.
    pub(crate) fn moment(&self, at: &DateTime<Utc>) -> String {
        at.format("%Y-%m-%d %H:%M:%S UTC").to_string()
    }

    /// Marks are shown to one decimal, on pages and in exports alike.
    pub(crate) fn points(&self, points: &f64) -> String {
        crate::platform::points::points(*points)
    }
}

pub(crate) fn html(status: StatusCode, body: String) -> HttpResponse {
    HttpResponse::build(status)
        .content_type(ContentType::html())
        .body(body)
}

pub(crate) fn page(template: &impl Template) -> Response {
    form_page(template, false)
}

/// A page that may be showing what was wrong with the form just sent.
pub(crate) fn form_page(template: &impl Template, has_problem: bool) -> Response {
    let status = match has_problem {
        true => StatusCode::UNPROCESSABLE_ENTITY,
        false => StatusCode::OK,
    };
    Ok(html(status, template.render()?))
}

/// The query of a page that a form has just led back to. `parts/saved.html` shows it.
#[derive(serde::Deserialize)]
pub(crate) struct Arrival {
    #[serde(default)]
    pub saved: bool,
}

pub(crate) fn redirect(path: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((LOCATION, path))
        .finish()
}

/// Always saved, never shown, and under a name that any file system takes.
pub(crate) fn download(file_name: &str, bytes: Vec<u8>) -> HttpResponse {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
    let file_name = file_name.replace(|c| !is_plain(c), "_");
    HttpResponse::Ok()
        .content_type(ContentType::octet_stream())
        .insert_header(ContentDisposition::attachment(file_name))
        .body(bytes)
}

/// A CSV file that is safe to open in a spreadsheet.
pub(crate) struct Spreadsheet(csv::Writer<Vec<u8>>);

impl Spreadsheet {
    pub(crate) fn new(header: &[&str]) -> anyhow::Result<Self> {
        // Without a byte-order mark, Excel misreads accented names.
        let mut sheet = Self(csv::Writer::from_writer("\u{feff}".into()));
        sheet.row(header)?;
        Ok(sheet)
    }

    pub(crate) fn row(&mut self, cells: &[&str]) -> anyhow::Result<()> {
        let cells = cells.iter().map(|cell| as_text(cell));
        Ok(self.0.write_record(cells)?)
    }

    pub(crate) fn into_bytes(self) -> anyhow::Result<Vec<u8>> {
        Ok(self.0.into_inner()?)
    }

    pub(crate) fn download(self, file_name: &str) -> Response {
        Ok(download(file_name, self.into_bytes()?))
    }
}

/// A leading apostrophe keeps a spreadsheet from running the cell as a formula.
fn as_text(cell: &str) -> String {
    match cell.trim_start().starts_with(['=', '+', '-', '@']) {
        true => format!("'{cell}"),
        false => cell.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn formulas_stay_text_and_other_cells_are_untouched() {
        for formula in ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"] {
            assert_eq!(as_text(formula), format!("'{formula}"));
        }
        assert_eq!(as_text("student-01"), "student-01");
    }
}
