//! A report's pages as pictures, each drawn when it is first asked for.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::web::{Bytes, Path};
use anyhow::Context;
use tokio::sync::Semaphore;

use crate::accounts::Caller;
use crate::platform::app::{App, AppData};
use crate::platform::cpu;
use crate::platform::error::Error;
use crate::platform::http::Response;
use crate::platform::pdf::{self, Outline, Task};
use crate::work::written;

const KEPT_BYTES: usize = 32 << 20;
const KEPT_DRAWINGS: usize = 1000;
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// Stands in the place of a page.
const NOT_DRAWN: &str = r##"<svg xmlns="http://www.w3.org/2000/svg" width="1400" height="300" viewBox="0 0 560 120">
<rect width="560" height="120" fill="#fcf0d3"/><g fill="#754c00" font-family="sans-serif" font-size="18" text-anchor="middle">
<text x="280" y="54">This page could not be drawn.</text><text x="280" y="80">Download the PDF to read it.</text></g></svg>"##;

/// A report's turn and then a slot are needed, so one slow file leaves a slot for all others.
static SLOTS: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new((cpu::cores() / 2).clamp(2, 4)));
static STUDIO: LazyLock<Mutex<Studio>> = LazyLock::new(Mutex::default);

/// `None` if the file is to blame.
type Drawing = Option<Bytes>;

#[derive(Default)]
struct Studio {
    /// The oldest first. A report's file never changes, so a failure is kept too.
    kept: VecDeque<((i64, Task), Drawing)>,
    turns: HashMap<i64, Weak<Semaphore>>,
}

impl Studio {
    fn enter() -> MutexGuard<'static, Self> {
        STUDIO.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn find(&self, wanted: (i64, Task)) -> Option<Drawing> {
        let found = self.kept.iter().find(|(what, _)| *what == wanted);
        found.map(|(_, drawing)| drawing.clone())
    }

    fn keep(&mut self, what: (i64, Task), drawing: Drawing) {
        self.kept.push_back((what, drawing));
        while self.kept.len() > KEPT_DRAWINGS || self.kept_bytes() > KEPT_BYTES {
            self.kept.pop_front();
        }
    }

    fn kept_bytes(&self) -> usize {
        let drawn = self.kept.iter().flat_map(|(_, drawing)| drawing);
        drawn.map(Bytes::len).sum()
    }

    fn turn(&mut self, report_id: i64) -> Arc<Semaphore> {
        self.turns.retain(|_, turn| turn.strong_count() > 0);
        let place = self.turns.entry(report_id).or_default();
        let turn = place.upgrade().unwrap_or(Arc::new(Semaphore::new(1)));
        *place = Arc::downgrade(&turn);
        turn
    }
}

/// Call it without a connection in hand. While it waits, it holds neither one nor the file.
async fn draw(app: &App, report_id: i64, task: Task) -> anyhow::Result<Drawing> {
    let kept = || Studio::enter().find((report_id, task));
    if let Some(drawing) = kept() {
        return Ok(drawing);
    }
    let turn = Studio::enter().turn(report_id);
    let permits = async { anyhow::Ok((turn.acquire_owned().await?, SLOTS.acquire().await?)) };
    let permits = tokio::time::timeout(LONGEST_WAIT, permits).await;
    let permits = permits.context("too many pages are waiting")??;
    if let Some(drawing) = kept() {
        return Ok(drawing);
    }
    let file = written::file(&mut *app.conn().await?, report_id).await?;
    let drawn = tokio::task::spawn_blocking(move || {
        let _permits = permits;
        let drawing = pdf::draw(&file, task)?.map(Bytes::from);
        Studio::enter().keep((report_id, task), drawing.clone());
        Ok(drawing)
    });
    drawn.await?
}

/// Marking goes on with the download, whatever is wrong.
async fn try_to_draw(app: &App, report_id: i64, task: Task) -> Drawing {
    let drawn = draw(app, report_id, task).await;
    drawn.unwrap_or_else(|error| {
        tracing::warn!("report {report_id} was not drawn: {error:#}");
        None
    })
}

/// `None` if the report cannot be shown.
pub(super) async fn outline(app: &App, report_id: i64) -> Option<Outline> {
    let json = try_to_draw(app, report_id, Task::Outline).await?;
    serde_json::from_slice(&json).ok()
}

pub(super) async fn show(app: AppData, caller: Caller, path: Path<(i64, usize)>) -> Response {
    let (id, number) = *path;
    super::open(&mut *app.conn().await?, &caller, id).await?;
    let count = outline(&app, id).await.map(|outline| outline.sizes.len());
    let picture = match count {
        Some(count) if !(1..=count).contains(&number) => return Err(Error::NotFound),
        Some(_) => try_to_draw(&app, id, Task::Page(number)).await,
        None => None,
    };
    Ok(match picture {
        Some(png) => HttpResponse::Ok().content_type("image/png").body(png),
        None => HttpResponse::UnprocessableEntity()
            .content_type("image/svg+xml")
            .body(NOT_DRAWN),
    })
}
