//! Applies a roster: exactly what its preview showed.

use std::collections::HashMap;

use actix_web::web::Path;
use chrono::Utc;
use diesel::prelude::*;
use diesel::upsert::excluded;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::class::roster::identity::Keys;

use super::page::outcome_page;
use super::preview::{self, stale};
use crate::accounts::access::{Action, Role};
use crate::accounts::{self, Caller, NewUser, SiteRole, joining};
use crate::course::assignments::variants;
use crate::course::courses;
use crate::course::roster::Editor;
use crate::course::roster::plan::{self, Kind, Step};
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::{enrolments, invitations, roster_uploads, users};
use crate::platform::error::Result;
use crate::platform::http::{Posted, Response};
use crate::staff::mapping::Form;

/// Keeps one statement far below PostgreSQL's 65,535 parameters.
const ROWS_PER_INSERT: usize = 1000;

pub(super) async fn apply(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(form): Posted<Form>,
) -> Response {
    if preview::is_changed(&form) {
        return preview::again(&app, &caller, *id, &form, true).await;
    }
    let mut conn = app.conn().await?;
    courses::open(&mut conn, &caller.user, *id, Action::Manage).await?;
    let mut outcome = conn
        .transaction(async |conn| apply_approved(conn, &caller, *id, &form).await)
        .await;
    if let Ok(done) = &outcome
        && let Err(error) = variants::issue_for_course(&mut conn, *id).await
    {
        outcome = Err(error.reworded(|cause| format!("{done} Some have no variant yet: {cause}")));
    }
    drop(conn);
    outcome_page(&app, &caller, *id, "", outcome).await
}

async fn apply_approved(
    conn: &mut Conn,
    caller: &Caller,
    course_id: i64,
    form: &Form,
) -> Result<String> {
    let editor = Editor::lock(conn, caller.user.id, course_id).await?;
    let upload = diesel::delete(roster_uploads::table.find((course_id, caller.user.id)));
    let file = upload
        .returning(roster_uploads::file)
        .get_result(conn)
        .await
        .optional()?;
    let roster = preview::read(file.ok_or_else(stale)?, preview::options(form)).await?;
    let rows = roster.students().map_err(|_| stale())?;
    let plan = plan::make(conn, &caller.user, course_id, rows).await?;
    if form.get("digest") != Some(&plan.digest()) {
        return Err(stale());
    }
    for steps in plan.steps.chunks(ROWS_PER_INSERT) {
        if !take_steps(conn, editor, steps).await? {
            return Err(stale());
        }
    }
    let added = plan.steps.iter().filter(|step| step.kind == Kind::Add);
    let newcomers: Vec<i64> = added.filter_map(|step| step.user_id).collect();
    let addresses: Vec<&str> = rows
        .iter()
        .flat_map(|(_, row)| Keys::from(row).addresses())
        .collect();
    joining::vet(conn, course_id, &newcomers, &addresses).await?;
    let is_dropping = form.get("drop").is_some_and(|tick| tick == "true");
    let drops = if is_dropping { &plan.drops[..] } else { &[] };
    let ids: Vec<_> = drops.iter().map(|(id, ..)| *id).collect();
    diesel::update(enrolments::table)
        .filter(
            enrolments::course_id
                .eq(course_id)
                .and(enrolments::user_id.eq_any(ids)),
        )
        .set(enrolments::dropped_at.eq(Utc::now()))
        .execute(conn)
        .await?;
    for (id, login, _) in drops {
        editor
            .record(conn, "enrolment", (*id, login), Some("student"), "dropped")
            .await?;
    }
    let changed = plan.of_kind(Kind::Change).len();
    Ok(format!(
        "Students enrolled: {}. Already in the course: {}. Changed: {changed}. Dropped: {}.",
        plan.steps.len() - changed,
        plan.already,
        drops.len()
    ))
}

/// False if another course has just taken one of the new logins.
async fn take_steps(conn: &mut Conn, editor: Editor, steps: &[Step]) -> QueryResult<bool> {
    let new = steps.iter().filter(|step| step.user_id.is_none());
    let new = new.map(|step| NewUser::new(&step.login, &step.name, &step.email, SiteRole::Member));
    let new: Vec<_> = new
        .map(|user| user.made_by_course(editor.course_id))
        .collect();
    if !new.is_empty() && accounts::create(conn, &new).await?.len() != new.len() {
        return Ok(false);
    }
    let logins: Vec<_> = steps.iter().map(|step| step.login.as_str()).collect();
    let ids = users::table
        .filter(users::login.eq_any(logins))
        .select((users::login, users::id));
    let ids: HashMap<String, i64> = ids.load(conn).await?.into_iter().collect();
    let mut rows = Vec::new();
    for step in steps {
        let user_id = *ids.get(&step.login).ok_or(diesel::NotFound)?;
        let key = (
            enrolments::course_id.eq(editor.course_id),
            enrolments::user_id.eq(user_id),
        );
        rows.push((
            key,
            enrolments::role.eq(Role::Student),
            step.details.clone(),
        ));
        let changes = |name| step.changes.iter().any(|(field, ..)| *field == name);
        if changes("name") || changes("email") {
            let account = (users::name.eq(&step.name), users::email.eq(&step.email));
            diesel::update(users::table.find(user_id))
                .set(account)
                .execute(conn)
                .await?;
        }
        if changes("email") {
            // They may have gone to the wrong address.
            let links = invitations::table.filter(invitations::user_id.eq(user_id));
            diesel::delete(links).execute(conn).await?;
        }
        if step.kind != Kind::Change {
            let before = (step.kind == Kind::Restore).then_some("dropped");
            editor
                .record(conn, "enrolment", (user_id, &step.login), before, "student")
                .await?;
        }
        if step.kind != Kind::Add {
            editor
                .record_changes(conn, (user_id, &step.login), &step.changes)
                .await?;
        }
    }
    diesel::insert_into(enrolments::table)
        .values(rows)
        .on_conflict((enrolments::course_id, enrolments::user_id))
        .do_update()
        .set((
            enrolments::role.eq(Role::Student),
            enrolments::dropped_at.eq(excluded(enrolments::dropped_at)),
            enrolments::group_name.eq(excluded(enrolments::group_name)),
            enrolments::student_id.eq(excluded(enrolments::student_id)),
            enrolments::lms_id.eq(excluded(enrolments::lms_id)),
            enrolments::section.eq(excluded(enrolments::section)),
            enrolments::first_name.eq(excluded(enrolments::first_name)),
            enrolments::last_name.eq(excluded(enrolments::last_name)),
        ))
        .execute(conn)
        .await?;
    Ok(true)
}
