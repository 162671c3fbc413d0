//! The editor page, as a form or as the two texts. An objection comes back with all that was typed.

use actix_web::web::{Path, Query};
use askama::Template;
use serde::Deserialize;
use upright_grader::lab::assignment::AssignmentError;

use super::form::faults::{self, Flaw};
use super::form::{self, Field, Form, Kind, Section, Typed};
use super::save::{self, BRIEF_FILE, Objection, SETTINGS_FILE, Stage, Texts};
use super::{figures, files};
use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, Opened, StoredAssignment};
use crate::course::courses::Course;
use crate::platform::app::AppData;
use crate::platform::cpu;
use crate::platform::error::{Error, Result};
use crate::platform::http::{Frame, Posted, Response, Upload, form_page, redirect};
use crate::work::regrade;

/// Numbers past the end of a text, for lines added before the page is next drawn.
const SPARE_LINES: usize = 300;

/// What the editor holds, saved or not.
struct Edit {
    texts: Texts,
    /// The revision that the texts started from.
    revision: i32,
    as_text: bool,
    notice: Option<String>,
    /// The path of the section or field that the form opens at.
    focus: Option<String>,
}

#[derive(Template)]
#[template(path = "authoring/edit.html")]
struct EditorPage {
    frame: Frame,
    course: Course,
    assignment: StoredAssignment,
    edit: Edit,
    stage: Stage,
    outdated: i64,
    /// The figures that the saved brief lacks.
    missing: Vec<String>,
    form: Form,
    /// In the form: where the problem lies.
    flaw: Flaw,
    problem: Option<String>,
    /// As text: the file and line at fault, and what stands there.
    fault: Option<(&'static str, usize, String)>,
    /// After a conflict: what is saved that this edit would remove.
    theirs: Option<Vec<String>>,
    suggests_copy: bool,
    /// The changes that could give stored answers another meaning.
    meanings: Vec<String>,
}

impl EditorPage {
    /// Each file's name, field and text, and its line numbers with the one at fault flagged.
    #[allow(clippy::type_complexity)]
    fn files(&self) -> [(&str, &str, &str, Vec<(usize, bool)>); 2] {
        let Texts { toml, brief } = &self.edit.texts;
        [(SETTINGS_FILE, "toml", toml), (BRIEF_FILE, "brief", brief)].map(|(file, field, text)| {
            let is_at_fault = |n| {
                self.fault
                    .as_ref()
                    .is_some_and(|fault| (fault.0, fault.1) == (file, n))
            };
            let numbers = (1..text.lines().count() + SPARE_LINES).map(|n| (n, is_at_fault(n)));
            (file, field, text.as_str(), numbers.collect())
        })
    }

    fn is_unsaved(&self) -> bool {
        let (Texts { toml, brief }, saved) = (&self.edit.texts, &self.assignment.lab);
        (toml, brief) != (&saved.toml, &saved.brief)
    }

    fn is_flawed(&self, path: &str) -> bool {
        self.flaw.fields.iter().any(|flawed| flawed == path)
    }

    fn has_focus(&self, path: &str) -> bool {
        let focus = self.flaw.fields.first().or(self.edit.focus.as_ref());
        focus.is_some_and(|focus| focus == path)
    }

    /// The attributes of a control that say whether it is at fault, and whether to start there.
    fn state(&self, path: &str) -> &'static str {
        match (self.is_flawed(path), self.has_focus(path)) {
            (true, true) => r#" aria-invalid="true" aria-describedby="flaw" autofocus"#,
            (true, false) => r#" aria-invalid="true" aria-describedby="flaw""#,
            (false, true) => " autofocus",
            (false, false) => "",
        }
    }

    fn shows_extras(&self, section: &Section) -> bool {
        let matters = |field: &Field| !field.value.is_empty() || self.is_flawed(&field.path);
        (section.fields.iter().filter(|field| field.is_extra())).any(matters)
    }

    fn explain(&mut self, objection: Objection) {
        let Texts { toml, brief } = &self.edit.texts;
        let reason = match objection {
            Objection::Invalid(error) if !self.edit.as_text => {
                self.flaw = faults::explain(&self.form, toml, &error);
                self.flaw.message.clone()
            }
            Objection::Meaning(changes) => {
                self.meanings = changes;
                "Students may already have answered what you are changing.".into()
            }
            Objection::Invalid(error) => {
                if let AssignmentError::Invalid { file, line, .. } = error {
                    let text = if file == BRIEF_FILE { brief } else { toml };
                    let quoted = text.lines().nth(line.saturating_sub(1)).unwrap_or("");
                    self.fault = Some((file, line, quoted.into()));
                }
                error.to_string()
            }
            Objection::InUse(reason) => {
                self.suggests_copy = true;
                reason
            }
            Objection::Overtaken => {
                let saved = &self.assignment.lab;
                let settings = match self.edit.as_text {
                    true => lost_lines(&saved.toml, toml),
                    false => faults::differences(&Form::of(&saved.toml), &self.form),
                };
                let of_brief = lost_lines(&saved.brief, brief).into_iter();
                let of_brief = of_brief.map(|line| format!("Brief, line {line}"));
                self.theirs = Some(settings.into_iter().chain(of_brief).collect());
                self.edit.revision = self.assignment.revision;
                "Someone else changed this assignment while you were editing it.".into()
            }
        };
        self.problem = Some(format!("Not saved. {reason}"));
    }
}

/// The numbered lines of `saved` that `mine` lacks.
fn lost_lines(saved: &str, mine: &str) -> Vec<String> {
    let changes = similar::TextDiff::from_lines(saved, mine);
    let lost = changes
        .iter_all_changes()
        .filter(|change| change.tag() == similar::ChangeTag::Delete);
    lost.map(|change| {
        format!(
            "{}: {}",
            change.old_index().unwrap_or(0) + 1,
            change.value().trim_end()
        )
    })
    .collect()
}

async fn open(app: &AppData, caller: &Caller, id: i64) -> Result<Opened> {
    assignments::open(&mut *app.conn().await?, &caller.user, id, Action::Manage).await
}

async fn editor_page(
    app: &AppData,
    caller: &Caller,
    opened: Opened,
    edit: Edit,
) -> Result<EditorPage> {
    let conn = &mut app.conn().await?;
    Ok(EditorPage {
        frame: caller.frame(),
        stage: save::stage(conn, &opened.assignment).await?,
        outdated: regrade::outdated(conn, opened.assignment.id).await?,
        missing: assignments::figures::missing(conn, &opened.assignment).await?,
        course: opened.course,
        assignment: opened.assignment,
        form: match edit.as_text {
            true => Form::default(),
            false => Form::of(&edit.texts.toml),
        },
        flaw: Flaw::default(),
        meanings: Vec::new(),
        edit,
        problem: None,
        fault: None,
        theirs: None,
        suggests_copy: false,
    })
}

fn respond(mut page: EditorPage, objection: Option<Objection>) -> Response {
    if let Some(objection) = objection {
        page.explain(objection);
    }
    form_page(&page, page.problem.is_some())
}

fn as_saved(assignment: &StoredAssignment, as_text: bool) -> Edit {
    Edit {
        texts: Texts::of(&assignment.lab),
        focus: None,
        revision: assignment.revision,
        as_text,
        notice: None,
    }
}

#[derive(Deserialize)]
pub(super) struct View {
    #[serde(default)]
    text: bool,
    #[serde(default)]
    saved: bool,
}

pub(super) async fn show(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    view: Query<View>,
) -> Response {
    let opened = open(&app, &caller, *id).await?;
    let mut edit = as_saved(&opened.assignment, view.text);
    edit.notice = view.saved.then(|| "Saved.".into());
    respond(editor_page(&app, &caller, opened, edit).await?, None)
}

impl Edit {
    /// What a posted form holds, after any button that adds, removes or moves something. The flag is
    /// set if there was such a button.
    fn read(typed: &Typed) -> Option<(Self, bool)> {
        let text = |name| Some(files::with_unix_lines(typed.get(name)?));
        let applied = form::apply(&text("toml")?, typed);
        let mut texts = Texts {
            toml: applied.toml,
            brief: text("brief")?,
        };
        let (places, mut notices): (Vec<_>, Vec<_>) = applied.filled_in.into_iter().unzip();
        let mut focus = places.into_iter().next();
        let pressed =
            (typed.get("action")).and_then(|action| form::press(&mut texts, action, typed));
        let was_pressed = pressed.is_some();
        if let Some(pressed) = pressed {
            notices.insert(0, pressed.notice);
            focus = Some(pressed.focus);
        }
        let edit = Self {
            texts,
            revision: text("revision")?.parse().ok()?,
            as_text: typed.contains_key("text"),
            notice: (!notices.is_empty()).then(|| {
                format!(
                    "{} Nothing is saved until you choose Save.",
                    notices.join(" ")
                )
            }),
            focus,
        };
        Some((edit, was_pressed))
    }
}

pub(super) async fn submit(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    Posted(typed): Posted<Typed>,
) -> Response {
    let opened = open(&app, &caller, *id).await?;
    let action = typed.get("action").cloned().unwrap_or_default();
    let keeps_answers = typed.contains_key("keep_answers");
    let (mut edit, is_rearranged) = cpu::run(move || Edit::read(&typed))
        .await?
        .ok_or_else(|| Error::invalid("The form is incomplete. Open the editor again."))?;
    if is_rearranged {
        return respond(editor_page(&app, &caller, opened, edit).await?, None);
    }
    if !edit.as_text {
        edit.texts.toml = form::with_saved_ids(&edit.texts.toml, &opened.assignment.lab.toml);
    }
    let objection = match (cpu::run(edit.texts.checker()).await?, action.as_str()) {
        (checked, "switch") => {
            // The form can show only settings that parse.
            edit.as_text = !edit.as_text || checked.is_err();
            edit.notice = Some("Any changes came with you, and are not saved yet.".into());
            checked.err().map(Objection::Invalid)
        }
        (Err(error), _) => Some(Objection::Invalid(error)),
        (Ok(mut lab), "copy") => {
            let conn = &mut app.conn().await?;
            lab.figures = assignments::figures::all(conn, *id).await?;
            let copy = assignments::create(conn, opened.course.id, &lab.spec.title, &lab).await?;
            return Ok(to_saved(copy.id, edit.as_text));
        }
        // What the form filled in by itself is shown before it is saved.
        (Ok(_), _) if edit.notice.is_some() => None,
        (Ok(lab), _) => {
            let (conn, actor_id) = (&mut app.conn().await?, caller.user.id);
            match save::save(conn, actor_id, *id, edit.revision, &lab, keeps_answers).await? {
                None => return Ok(to_saved(*id, edit.as_text)),
                objection => objection,
            }
        }
    };
    let latest = open(&app, &caller, *id).await?;
    respond(editor_page(&app, &caller, latest, edit).await?, objection)
}

fn to_saved(id: i64, as_text: bool) -> actix_web::HttpResponse {
    redirect(&format!("/assignments/{id}/edit?saved=true&text={as_text}"))
}

/// Loads a file into the editor. It is saved like any other edit, once it has been looked over.
pub(super) async fn import(
    app: AppData,
    caller: Caller,
    id: Path<i64>,
    upload: Upload,
) -> Response {
    let opened = open(&app, &caller, *id).await?;
    let mut edit = as_saved(&opened.assignment, true);
    let loaded = files::read_into(&mut edit.texts, upload).await;
    let attached = async {
        let conn = &mut app.conn().await?;
        let mut new = loaded?;
        // Loading is not saving, so it replaces nothing that is stored.
        let had = assignments::figures::names(conn, *id).await?;
        let has_figures = !new.is_empty();
        new.retain(|figure| had.iter().all(|name| name != figure.name()));
        figures::attach(conn, caller.user.id, *id, &new).await?;
        Ok::<_, Error>(has_figures)
    };
    let attached = attached.await;
    edit.notice = attached.as_ref().ok().map(|has_figures| String::from(match has_figures {
        false => "The file is loaded. Look it over, then save.",
        true => "The file is loaded. Look it over, then save. Its figures are attached, except those whose names were taken.",
    }));
    let problem = attached.err().map(Error::into_problem).transpose()?;
    let objection = cpu::run(edit.texts.checker())
        .await?
        .err()
        .map(Objection::Invalid);
    let page = editor_page(&app, &caller, opened, edit).await?;
    respond(EditorPage { problem, ..page }, objection)
}
