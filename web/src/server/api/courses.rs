//! The caller's courses, their assignments and their gradebooks.

use actix_web::{HttpRequest, HttpResponse};
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde_json::{Value, json};

use super::error::Reply;
use super::tokens::Bearer;
use super::{Id, lab, query, results};
use crate::accounts::access::{Action, Rights, Role};
use crate::course::courses::{self, Course};
use crate::platform::app::AppData;
use crate::platform::db::schema::{self, enrolments};
use crate::staff::gradebook::filter::Filter;
use crate::staff::gradebook::table::{Row, Table};

pub(super) async fn list(app: AppData, Bearer(user): Bearer) -> Reply {
    let own_enrolment = enrolments::course_id
        .eq(schema::courses::id)
        .and(enrolments::user_id.eq(user.id))
        .and(enrolments::dropped_at.is_null());
    let mut visible = schema::courses::table
        .left_join(enrolments::table.on(own_enrolment))
        .select((Course::as_select(), enrolments::role.nullable()))
        .order(schema::courses::id)
        .into_boxed();
    if !Rights::on_site(&user).allows(Action::TakePart) {
        visible = visible.filter(enrolments::role.is_not_null());
    }
    let rows: Vec<(Course, Option<Role>)> = visible.load(&mut app.conn().await?).await?;
    let listed = rows.iter().map(|(course, role)| {
        json!({
            "id": course.id,
            "title": course.title,
            "term": course.term,
            "time_zone": course.time_zone.name(),
            "role": role.map(|it| it.word()),
        })
    });
    Ok(HttpResponse::Ok().json(json!({ "courses": Value::from_iter(listed) })))
}

pub(super) async fn assignments(app: AppData, Bearer(user): Bearer, Id(id): Id) -> Reply {
    let conn = &mut app.conn().await?;
    let (_, rights) = courses::open(conn, &user, id, Action::TakePart).await?;
    let mut listed = Vec::new();
    for assignment in crate::course::assignments::in_course(conn, id).await? {
        if assignment.is_visible_to(rights) {
            listed.push(lab::summary(conn, &assignment, rights, user.id).await?);
        }
    }
    Ok(HttpResponse::Ok().json(json!({ "assignments": listed })))
}

pub(super) async fn gradebook(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
    request: HttpRequest,
) -> Reply {
    let conn = &mut app.conn().await?;
    courses::open(conn, &user, id, Action::Review).await?;
    let filter: Filter = query(&request)?;
    let mut table = Table::whole(conn, id).await?;
    filter.apply(&mut table);
    let columns = table.columns.iter();
    let columns = columns.map(
        |it| json!({ "id": it.id, "title": it.title, "out_of": it.out_of, "weight": it.weight }),
    );
    // A row at a time: a whole class as one tree of values would take many times the memory.
    let rows: Vec<String> = table
        .rows
        .iter()
        .map(|row| student(&table, row).to_string())
        .collect();
    let body = format!(
        r#"{{"assignments":{},"students":[{}]}}"#,
        Value::from_iter(columns),
        rows.join(",")
    );
    Ok(HttpResponse::Ok()
        .content_type("application/json")
        .body(body))
}

fn student(table: &Table, row: &Row) -> Value {
    let marks = table.columns.iter().zip(&row.marks);
    let marks = marks.map(|(column, cell)| results::mark(column.id, &cell.mark, cell.score));
    let it = &row.student;
    json!({
        "login": it.login,
        "name": it.name,
        "email": it.email,
        "student_id": it.student_id,
        "section": it.section,
        "group": it.group,
        "marks": Value::from_iter(marks),
        "total_percent": row.total_percent,
    })
}
