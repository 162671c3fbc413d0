//! The caller's notices, and their choice of which to get.

use std::collections::HashMap;

use actix_web::web::{self, Query, ServiceConfig};
use askama::Template;

use crate::accounts::Caller;
use crate::platform::app::AppData;
use crate::platform::http::{Arrival, Frame, Posted, Response, page, redirect};
use crate::platform::paging::{Page, Pager};
use crate::work::notices::choices::{self, Choice};
use crate::work::notices::{Notice, inbox};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/notices", web::get().to(show))
        .route("/notices/choices", web::post().to(choose));
}

#[derive(Template)]
#[template(path = "notices/notices.html")]
struct NoticesPage {
    frame: Frame,
    notices: Vec<Notice>,
    pager: Pager,
    choices: [Choice; 3],
    has_mail: bool,
    address: String,
    is_saved: bool,
}

/// To see a notice in the list is to read it.
async fn show(app: AppData, caller: Caller, at: Query<Page>, arrival: Query<Arrival>) -> Response {
    let conn = &mut app.conn().await?;
    let (notices, pager) = inbox::page(conn, caller.user.id, *at).await?;
    inbox::mark_read(conn, &notices).await?;
    let mut frame = caller.frame();
    let just_read = notices.iter().filter(|notice| notice.is_new).count();
    frame.unread_notices = frame.unread_notices.saturating_sub(just_read);
    page(&NoticesPage {
        frame,
        notices,
        pager,
        choices: choices::of(conn, caller.user.id).await?,
        has_mail: app.mailer.is_some(),
        address: caller.user.email,
        is_saved: arrival.saved,
    })
}

async fn choose(
    app: AppData,
    caller: Caller,
    Posted(ticks): Posted<HashMap<String, String>>,
) -> Response {
    let conn = &mut app.conn().await?;
    let mut chosen = choices::of(conn, caller.user.id).await?;
    for choice in &mut chosen {
        let kind = choice.kind.word();
        let is_ticked = |way| {
            ticks
                .get(&format!("{way}.{kind}"))
                .is_some_and(|tick| tick == "true")
        };
        choice.on_site = is_ticked("site");
        // A site without mail shows no such boxes, and that must not turn them off.
        if app.mailer.is_some() {
            choice.by_mail = is_ticked("mail");
        }
    }
    choices::store(conn, caller.user.id, chosen).await?;
    Ok(redirect("/notices?saved=true#choices"))
}
