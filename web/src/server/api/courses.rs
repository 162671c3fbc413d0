//! The caller's courses, their assignments and their gradebooks.

use actix_web::HttpRequest;
use actix_web::web::Json;

use super::error::Result;
use super::tokens::Bearer;
use super::{Id, lab, query, replies, results};
use crate::accounts::access::{Action, Role};
use crate::course::courses;
use crate::platform::app::AppData;
use crate::staff::gradebook::filter::Filter;
use crate::staff::gradebook::table::{Column, Row, Table};

/// The caller's courses
#[utoipa::path(
    get, path = "/api/v1/courses", operation_id = "listCourses",
    responses((status = 200, description = "Success.", body = replies::Courses))
)]
pub(super) async fn list(app: AppData, Bearer(user): Bearer) -> Result<Json<replies::Courses>> {
    let rows = courses::visible_to(&mut *app.conn().await?, &user).await?;
    let listed = rows.into_iter().map(|(course, role)| replies::Course {
        id: course.id,
        title: course.title,
        term: course.term,
        time_zone: course.time_zone.name().into(),
        role: role.map(|role| match role {
            Role::Student => replies::Role::Student,
            Role::Ta => replies::Role::Ta,
            Role::Instructor => replies::Role::Instructor,
        }),
    });
    Ok(Json(replies::Courses {
        courses: listed.collect(),
    }))
}

/// A course's assignments, with the caller's marks
#[utoipa::path(
    get, path = "/api/v1/courses/{id}/assignments", operation_id = "listAssignments",
    params(("id" = i64, Path)),
    responses((status = 200, description = "Success.", body = replies::Assignments))
)]
pub(super) async fn assignments(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
) -> Result<Json<replies::Assignments>> {
    let conn = &mut app.conn().await?;
    let (_, rights) = courses::open(conn, &user, id, Action::TakePart).await?;
    let mut listed = Vec::new();
    for assignment in crate::course::assignments::in_course(conn, id).await? {
        if assignment.is_visible_to(rights) {
            listed.push(lab::summary(conn, &assignment, rights, user.id).await?);
        }
    }
    Ok(Json(replies::Assignments {
        assignments: listed,
    }))
}

/// Every student's marks, for staff
#[utoipa::path(
    get, path = "/api/v1/courses/{id}/gradebook", operation_id = "getGradebook",
    params(("id" = i64, Path), Filter),
    responses((status = 200, description = "Success.", body = replies::Gradebook))
)]
pub(super) async fn gradebook(
    app: AppData,
    Bearer(user): Bearer,
    Id(id): Id,
    request: HttpRequest,
) -> Result<Json<replies::Gradebook>> {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &user, id, Action::Review).await?;
    let filter: Filter = query(&request)?;
    let mut table = Table::whole(conn, &course).await?;
    filter.apply(&mut table);
    let Table { columns, rows } = table;
    let students = rows.into_iter().map(|row| student(&columns, row)).collect();
    let columns = columns.into_iter().map(|column| replies::Column {
        id: column.id,
        title: column.title,
        out_of: column.out_of,
        weight: column.weight,
    });
    Ok(Json(replies::Gradebook {
        assignments: columns.collect(),
        students,
    }))
}

fn student(columns: &[Column], row: Row) -> replies::Student {
    let marks = columns.iter().zip(&row.standings);
    let marks = marks.map(|(column, standing)| results::mark(column.id, standing));
    let student = row.student;
    replies::Student {
        login: student.login,
        name: student.name,
        email: student.email,
        student_id: student.student_id,
        section: student.section,
        group: student.group,
        marks: marks.collect(),
        total_percent: row.totals.percent,
        total_so_far: row.totals.so_far,
    }
}
