//! The page of an assignment's reusable comments, where they can be written before any report is in.

use actix_web::web::Path;
use askama::Template;

use super::sheet::{Fields, Sheet};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::error::Result;
use crate::platform::http::{Frame, Posted, Response, form_page, page};

#[derive(Template)]
#[template(path = "reports/bank.html")]
struct BankPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    may_manage: bool,
    sheet: Sheet,
}

async fn open(conn: &mut Conn, caller: &Caller, id: i64, fields: Fields) -> Result<BankPage> {
    let opened = assignments::open(conn, &caller.user, id, Action::Review).await?;
    Ok(BankPage {
        frame: caller.frame(),
        may_manage: opened.rights.allows(Action::Manage),
        course: opened.course,
        assignment: opened.assignment,
        sheet: Sheet::load(conn, id, fields).await?,
    })
}

pub(super) async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    page(&open(&mut *app.conn().await?, &caller, *id, Fields::new()).await?)
}

pub(super) async fn submit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(fields): Posted<Fields>,
) -> Response {
    let conn = &mut app.conn().await?;
    let mut page = open(conn, &caller, *id, fields).await?;
    page.sheet.tend_comments(conn, &caller.user).await?;
    form_page(&page, page.sheet.problem.is_some())
}
