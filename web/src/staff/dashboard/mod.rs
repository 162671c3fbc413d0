//! A course's page. Staff get the state of each assignment, under all that waits for them.
//!
//! It takes the same number of queries however many assignments there are.

mod tally;
mod waiting;

use actix_web::web::{self, Path, ServiceConfig};
use askama::Template;
use upright_grader::lab::assignment::Assignment;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, StoredAssignment};
use crate::course::courses::{self, Course};
use crate::course::policy::sections::BySection;
use crate::lab;
use crate::platform::app::AppData;
use crate::platform::http::{Frame, Response, page};
use crate::work::review;
use crate::work::standing::Census;
use tally::Tally;
use waiting::Chore;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config.route("/courses/{id}", web::get().to(show));
}

struct Lab {
    assignment: StoredAssignment,
    sections: BySection,
    tally: Tally,
}

#[derive(Template)]
#[template(path = "courses/dashboard.html")]
struct DashboardPage {
    frame: Frame,
    course: Course,
    enrolled: usize,
    labs: Vec<Lab>,
    chores: Vec<Chore>,
    to_review: i64,
    may_manage: bool,
    /// The labs to start a new assignment from, and the caller's own assignments to copy.
    builtin: &'static [Assignment],
    taught: Vec<(i64, String, Course)>,
}

async fn show(app: AppData, caller: Caller, id: Path<i64>) -> Response {
    let conn = &mut app.conn().await?;
    let (course, rights) = courses::open(conn, &caller.user, *id, Action::TakePart).await?;
    if !rights.allows(Action::Review) {
        return lab::courses::own_page(conn, &caller, course, rights).await;
    }
    let all = assignments::in_course(conn, course.id).await?;
    let ids: Vec<i64> = all.iter().map(|assignment| assignment.id).collect();
    let mut census = Census::load(conn, course.id, &ids).await?;
    let lab = |assignment: StoredAssignment| Lab {
        tally: match assignment.is_published {
            true => Tally::of(&mut census, &assignment),
            false => Tally::default(),
        },
        sections: census.times(assignment.id),
        assignment,
    };
    let labs: Vec<Lab> = all.into_iter().map(lab).collect();
    let to_review = review::queue::open_count(conn, course.id).await?;
    let may_manage = rights.allows(Action::Manage);
    let (mut builtin, mut taught) = (&[][..], Vec::new());
    if may_manage {
        builtin = assignments::builtin_labs()?;
        taught = assignments::taught_by(conn, caller.user.id).await?;
    }
    let mut chores = waiting::chores(conn, &course, &labs, to_review).await?;
    chores.retain(|chore| rights.allows(chore.needs));
    page(&DashboardPage {
        frame: caller.frame(),
        course,
        enrolled: census.enrolled(),
        labs,
        chores,
        to_review,
        may_manage,
        builtin,
        taught,
    })
}
