//! Staff's queue of regrade requests.

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::courses::{self, Course};
use crate::platform::app::AppData;
use crate::platform::http::{Frame, Response, page};
use crate::platform::paging::{Page, Pager};
use crate::work::requests::{self, Summary};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config.route("/courses/{id}/requests", web::get().to(show_queue));
}

#[derive(Template)]
#[template(path = "regrades/queue.html")]
struct QueuePage {
    frame: Frame,
    course: Course,
    rows: Vec<Summary>,
    pager: Pager,
}

async fn show_queue(app: AppData, caller: Caller, id: Path<i64>, at: Query<Page>) -> Response {
    let conn = &mut app.conn().await?;
    let (course, _) = courses::open(conn, &caller.user, *id, Action::Review).await?;
    let (rows, pager) = requests::queue(conn, *id, *at).await?;
    page(&QueuePage {
        frame: caller.frame(),
        course,
        pager,
        rows,
    })
}
