//! Staff mark the answers that are written in words: one question at a time, many answers on a page.

use std::collections::{BTreeMap, HashMap};

use actix_web::web::{self, Path, Query, ServiceConfig};
use askama::Template;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use serde::Deserialize;
use upright_grader::lab::assignment::TextQuestion;
use uuid::Uuid;

use crate::accounts::access::Action;
use crate::accounts::{Caller, User};
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::course::policy::Lateness;
use crate::platform::app::AppData;
use crate::platform::db::Conn;
use crate::platform::db::schema::questions::short_answers as table;
use crate::platform::db::schema::users;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, form_page, redirect};
use crate::platform::paging::{Page, Pager};
use crate::work::short_answers::marking::{self, Listed, MAX_COMMENT_CHARS, Marker, Marking};
use crate::work::short_answers::{self, ShortAnswer};
use crate::work::standing;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/short-answers", web::get().to(show))
        .route("/assignments/{id}/short-answers", web::post().to(save));
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct View {
    /// The question's id. Without one, it is the first that has answers to mark.
    question: Option<String>,
    /// Marked answers are listed too.
    all: bool,
    /// How many markings the last form saved.
    saved: Option<usize>,
}

/// A marking that could not be saved, and why.
type Refused = HashMap<Uuid, (Marking, String)>;

#[derive(Template)]
#[template(path = "short_answers/marking.html")]
struct MarkingPage<'a> {
    frame: Frame,
    course: &'a Course,
    assignment: &'a StoredAssignment,
    may_manage: bool,
    /// Each with how many of its answers wait.
    questions: Vec<(TextQuestion<'a>, usize)>,
    question: Option<TextQuestion<'a>>,
    view: &'a View,
    cards: Vec<Card>,
    pager: Pager,
    problem: Option<String>,
}

struct Card {
    answer: ShortAnswer,
    authors: Vec<(String, Option<Lateness>)>,
    /// The marked answer that stands until this one is marked.
    standing: Option<ShortAnswer>,
    stored: Marking,
    typed: Marking,
    problem: Option<String>,
}

fn asked<'a>(assignment: &'a StoredAssignment, id: &str) -> Result<TextQuestion<'a>> {
    let mut questions = assignment.lab.spec.text_questions();
    questions
        .find(|asked| asked.id == id)
        .ok_or(Error::NotFound)
}

/// The answers of these batches, in their order.
async fn cards(
    conn: &mut Conn,
    assignment: &StoredAssignment,
    question: TextQuestion<'_>,
    batches: &[Uuid],
    mut refused: Refused,
) -> QueryResult<Vec<Card>> {
    let ids = table::table
        .filter(table::batch.eq_any(batches))
        .select(table::user_id);
    let ids: Vec<i64> = ids.load(conn).await?;
    let people = users::table.filter(users::id.eq_any(&ids));
    let people = people.order(users::login).select(User::as_select());
    let people: Vec<User> = people.load(conn).await?;
    let ids: Vec<i64> = people.iter().map(|person| person.id).collect();
    let standings = standing::of_each(conn, assignment, &ids).await?;
    let mut held = short_answers::of_users(conn, assignment.id, &ids).await?;
    held.retain(|answer| answer.question_id == question.id);
    let card = |batch: &Uuid| {
        let answer = held.iter().find(|answer| answer.batch == *batch)?;
        let is_author = |id| (held.iter()).any(|own| own.batch == *batch && own.user_id == id);
        let authors = (people.iter().zip(&standings))
            .filter(|(person, _)| is_author(person.id))
            .map(|(person, own)| (person.name.clone(), own.terms.lateness(answer.received_at)));
        let is_marked = |own: &&ShortAnswer| own.user_id == answer.user_id && own.points.is_some();
        let stored = Marking::of(answer, question.points);
        let (typed, problem) = refused.remove(batch).unzip();
        Some(Card {
            authors: authors.collect(),
            standing: (held.iter().find(is_marked).cloned()).filter(|_| answer.points.is_none()),
            typed: typed.unwrap_or_else(|| stored.clone()),
            answer: answer.clone(),
            stored,
            problem,
        })
    };
    Ok(batches.iter().filter_map(card).collect())
}

fn address(assignment_id: i64, question_id: &str, all: bool) -> String {
    format!("/assignments/{assignment_id}/short-answers?question={question_id}&all={all}")
}

/// With any `refused` markings, the page holds those alone.
async fn respond(
    conn: &mut Conn,
    caller: &Caller,
    opened: &Opened,
    (view, page): (&View, Page),
    refused: Refused,
) -> Response {
    let assignment = &opened.assignment;
    let listed = marking::latest(conn, assignment).await?;
    let waiting = |id: &str| {
        let waits = |answer: &&Listed| answer.question_id == id && !answer.is_marked;
        listed.iter().filter(waits).count()
    };
    let questions: Vec<_> = (assignment.lab.spec.text_questions())
        .map(|question| (question, waiting(question.id)))
        .collect();
    let most_pressing = questions.iter().find(|(_, waiting)| *waiting > 0);
    let question = match &view.question {
        Some(id) => Some(asked(assignment, id)?),
        None => most_pressing.or(questions.first()).map(|first| first.0),
    };
    let id = question.map_or("", |question| question.id);
    let is_shown = |answer: &&Listed| answer.question_id == id && (view.all || !answer.is_marked);
    let mut batches: Vec<Uuid> = listed.iter().filter(is_shown).map(|a| a.batch).collect();
    let pager = page.among(batches.len(), &address(assignment.id, id, view.all));
    pager.keep(&mut batches);
    let count = refused.len();
    if count > 0 {
        batches = refused.keys().copied().collect();
    }
    let mut cards = match question {
        Some(question) => cards(conn, assignment, question, &batches, refused).await?,
        None => Vec::new(),
    };
    cards.sort_by_key(|card| card.answer.id);
    let problem = (count > 0).then(|| match count - cards.len() {
        0 => format!("Markings that were not saved: {count}. They are below, as you typed them."),
        gone => format!(
            "Markings that were not saved: {count}. Their authors have withdrawn {gone} of those answers."
        ),
    });
    let page = MarkingPage {
        frame: caller.frame(),
        course: &opened.course,
        assignment,
        may_manage: opened.rights.allows(Action::Manage),
        questions,
        question,
        view,
        cards,
        pager,
        problem,
    };
    form_page(&page, page.problem.is_some())
}

async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    view: Query<View>,
    page: Query<Page>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    respond(conn, &caller, &opened, (&view, *page), Refused::new()).await
}

/// Saves each marking that was changed on the page. One that is refused does not hold up the rest.
async fn save(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    page: Query<Page>,
    Posted(fields): Posted<BTreeMap<String, String>>,
) -> Response {
    let conn = &mut app.conn().await?;
    let opened = assignments::open(conn, &caller.user, *id, Action::Review).await?;
    let field = |name: &str| short_answers::tidy(fields.get(name).map_or("", String::as_str));
    let question = asked(&opened.assignment, &field("question")).map_err(|_| {
        Error::invalid("Nothing was saved, because the assignment does not have this question.")
    })?;
    let marker = Marker {
        actor_id: caller.user.id,
        assignment: &opened.assignment,
        question,
    };
    let (mut saved, mut refused) = (0, Refused::new());
    for (name, seen) in &fields {
        let Some(Ok(batch)) = name.strip_prefix("seen.").map(Uuid::parse_str) else {
            continue;
        };
        let typed = Marking {
            points: field(&format!("points.{batch}")),
            comment: field(&format!("comment.{batch}")),
        };
        if typed.digest() == *seen {
            continue;
        }
        let outcome = match field("out_of").parse() == Ok(question.points) {
            true => marker.mark(conn, batch, seen, &typed).await,
            false => Err(Error::invalid(
                "The question's points were changed while your page was open. Check yours, and save again.",
            )),
        };
        match outcome {
            Ok(()) => saved += 1,
            Err(error) => drop(refused.insert(batch, (typed, error.into_problem()?))),
        }
    }
    let all = field("all") == "true";
    if refused.is_empty() {
        // The number as it was asked for: the next page clamps it to those that are left.
        let number = page.among(usize::MAX, "").number;
        let list = address(*id, question.id, all);
        return Ok(redirect(&format!("{list}&page={number}&saved={saved}")));
    }
    let view = View {
        question: Some(question.id.into()),
        all,
        saved: Some(saved),
    };
    respond(conn, &caller, &opened, (&view, *page), refused).await
}
