//! Staff give an assignment a column in the LMS, take it away, or have marks sent again.

use actix_web::web::Path;
use diesel_async::AsyncConnection;
use serde::Deserialize;

use super::{open, overview, require_on};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::lms::columns::{Sign, Source};
use crate::course::lms::labs::{self, Keys};
use crate::course::lms::link::{self, Link};
use crate::course::lms::services::{Client, Failure};
use crate::platform::app::{App, AppData};
use crate::platform::error::{Error, Result};
use crate::platform::http::{Posted, Response};
use crate::work::passback::queue::{self, Choice};

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    assignment: i64,
    /// A column to forget. Without it, one is added.
    forget: Option<i64>,
}

pub(super) async fn change(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    let mut conn = app.conn().await?;
    let (_, link) = open(&mut conn, &caller, *id, Action::Manage).await?;
    let assignment = assignments::find(&mut conn, form.assignment).await?;
    let assignment = assignment
        .filter(|found| found.course_id == *id)
        .ok_or(Error::NotFound)?;
    drop(conn);
    let source = Source {
        course_id: *id,
        assignment_id: assignment.id,
    };
    let outcome = match form.forget {
        Some(column_id) => remove(&app, &caller, source, column_id, &assignment.title).await,
        None => add(&app, &caller, &link, source, &assignment).await,
    };
    overview::outcome(&mut *app.conn().await?, &caller, *id, outcome).await
}

/// A column that the LMS has for it already is taken, so that it never gets two.
async fn add(
    app: &App,
    caller: &Caller,
    link: &Link,
    source: Source,
    assignment: &StoredAssignment,
) -> Result<String> {
    require_on(link)?;
    let (lms, title) = (link.lms(), &assignment.title);
    let by_hand = format!(
        "{lms} does not let Upright add a column. Place {title} in the course there, and open its link once."
    );
    let url = link
        .context
        .columns_url
        .as_ref()
        .ok_or_else(|| Error::invalid(&by_hand))?;
    let failed =
        |failure: Failure| Error::Invalid(format!("No column was added, because {failure}."));
    let client = Client::new(&mut *app.conn().await?, &link.platform.given).await?;
    let listed = client
        .columns(url, link.context.may_add_columns)
        .await
        .map_err(failed)?;
    let mut conn = app.conn().await?;
    let keys = Keys::of(&mut conn, assignment.id).await?;
    source
        .take_among(&mut conn, &listed, None, |key| Sign::Request(key))
        .await?;
    if !source.has_column(&mut conn).await? {
        drop(conn);
        if !link.context.may_add_columns {
            return Err(Error::Invalid(by_hand));
        }
        let added = client
            .add_column(url, &keys.line_item(assignment))
            .await
            .map_err(failed)?;
        conn = app.conn().await?;
        source
            .take(&mut conn, (&added.url, title), Sign::Request(&keys.own))
            .await?;
    }
    link::record(
        &mut conn,
        caller.user.id,
        link.course_id,
        title,
        "Has a column",
    )
    .await?;
    Ok(format!(
        "{title} has a column in {lms}. Its marks go there once they are released."
    ))
}

async fn remove(
    app: &App,
    caller: &Caller,
    source: Source,
    column_id: i64,
    title: &str,
) -> Result<String> {
    let conn = &mut app.conn().await?;
    conn.transaction(async |conn| {
        source.forget(conn, column_id).await?;
        labs::forget_choices(conn, source.assignment_id).await?;
        link::record(
            conn,
            caller.user.id,
            source.course_id,
            title,
            "A column is forgotten",
        )
        .await
    })
    .await?;
    Ok(format!(
        "Upright has forgotten that column of {title}, and the LMS keeps the marks that it has. A link that was placed for this lab brings its column back when it is next opened."
    ))
}

pub(super) async fn send_again(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(choice): Posted<Choice>,
) -> Response {
    let conn = &mut app.conn().await?;
    open(conn, &caller, *id, Action::Manage).await?;
    let queued = conn.transaction(async |conn| {
        let queued = format!(
            "Marks queued to be sent again: {}.",
            queue::send_again(conn, *id, choice).await?
        );
        link::record(conn, caller.user.id, *id, "Marks", &queued).await?;
        Result::Ok(queued)
    });
    let queued = queued.await;
    overview::outcome(conn, &caller, *id, queued).await
}
