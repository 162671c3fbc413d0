//! The form of a rubric with its reusable comments, as it has been filled in.
//!
//! Adding or editing a comment sends the whole form and shows it again, so nothing typed is lost.

use std::collections::HashMap;
use std::fmt::Display;

use crate::accounts::User;
use crate::platform::db::Conn;
use crate::platform::error::{Error, Result};
use crate::work::written::comments::{self, Comment, Seen, Typed};
use crate::work::written::marking::Marking;
use crate::work::written::rubric::{self, Item};

const MAX_COMMENT_CHARS: usize = 4000;

pub(super) type Fields = HashMap<String, String>;

pub(super) struct Sheet {
    assignment_id: i64,
    pub items: Vec<Item>,
    offered: Vec<Comment>,
    uses: HashMap<i64, usize>,
    fields: Fields,
    /// What has just been done to the reusable comments.
    pub notice: Option<String>,
    pub problem: Option<String>,
}

impl Sheet {
    pub(super) async fn load(conn: &mut Conn, assignment_id: i64, fields: Fields) -> Result<Self> {
        let mut sheet = Self {
            assignment_id,
            items: Vec::new(),
            offered: Vec::new(),
            uses: HashMap::new(),
            fields,
            notice: None,
            problem: None,
        };
        sheet.refresh(conn).await?;
        Ok(sheet)
    }

    pub(super) async fn refresh(&mut self, conn: &mut Conn) -> Result<()> {
        self.items = rubric::load(conn, self.assignment_id).await?;
        self.offered = comments::load(conn, self.assignment_id).await?;
        self.uses = comments::uses(conn, self.assignment_id).await?;
        Ok(())
    }

    pub(super) fn field(&self, name: &str, suffix: impl Display) -> &str {
        let value = self.fields.get(&format!("{name}{suffix}"));
        value.map_or("", |typed| typed.trim())
    }

    pub(super) fn set(&mut self, name: &str, suffix: impl Display, value: impl Display) {
        let name = format!("{name}{suffix}");
        self.fields.insert(name, value.to_string());
    }

    pub(super) fn comments_of(&self, index: &usize) -> Vec<&Comment> {
        let all = self.offered.iter();
        all.filter(|comment| comment.item() == *index).collect()
    }

    pub(super) fn is_ticked(&self, comment: &Comment) -> bool {
        !self.field("apply", comment.id).is_empty()
    }

    pub(super) fn is_being_edited(&self, comment: &Comment) -> bool {
        self.field("editing", "") == comment.id.to_string()
    }

    pub(super) fn uses(&self, comment: &Comment) -> usize {
        self.uses.get(&comment.id).copied().unwrap_or(0)
    }

    pub(super) fn reach(&self, comment: &Comment) -> String {
        comments::count_in_words(self.uses(comment))
    }

    fn ticked(&self, index: usize) -> Vec<&Comment> {
        let mut all = self.comments_of(&index);
        all.retain(|comment| self.is_ticked(comment));
        all
    }

    /// An item that has neither points nor a ticked comment has not been marked.
    fn start(&self, index: usize, item: &Item) -> Option<f64> {
        match self.field("points", index) {
            "" => (!self.ticked(index).is_empty()).then_some(item.points),
            typed => rubric::parse_points(typed, item.points),
        }
    }

    /// What an item would earn if the form were saved as it stands.
    pub(super) fn earned(&self, index: &usize) -> Option<f64> {
        let item = self.items.get(*index)?;
        Some(item.earned(self.start(*index, item)?, self.ticked(*index)))
    }

    pub(super) fn total(&self) -> Option<f64> {
        (0..self.items.len()).map(|index| self.earned(&index)).sum()
    }

    pub(super) fn fill_in(&mut self, marking: &Marking) {
        self.set("comment", "", &marking.comment);
        for id in &marking.comment_ids {
            self.set("apply", id, "on");
        }
        let given = marking.item_starts.iter().zip(&marking.item_comments);
        for (index, (&start, comment)) in given.enumerate() {
            self.set("comment", index, comment);
            // Left blank where that means the same, so that unticking does not leave full points.
            let implied = self
                .items
                .get(index)
                .and_then(|item| self.start(index, item));
            if implied != Some(start) {
                self.set("points", index, start);
            }
        }
    }

    pub(super) fn read(&self) -> Result<Marking> {
        let is_long = |text: &String| text.chars().count() > MAX_COMMENT_CHARS;
        if self.fields.values().any(is_long) {
            return Err(Error::Invalid(format!(
                "Shorten each comment to {MAX_COMMENT_CHARS} characters."
            )));
        }
        let has_changed = |comment: &&Comment| {
            let shown = self.field("worth", comment.id).parse::<f64>();
            self.is_ticked(comment) && shown.is_ok_and(|shown| shown != comment.points)
        };
        if let Some(comment) = self.offered.iter().find(has_changed) {
            return Err(Error::Invalid(format!(
                "Not saved: while your page was open, \"{}\" became worth {}. Check the total, and save again.",
                comment.words,
                comment.signed_points()
            )));
        }
        let mut marking = Marking {
            comment: self.field("comment", "").into(),
            ..Marking::default()
        };
        for (index, item) in self.items.iter().enumerate() {
            marking
                .item_starts
                .push(self.start(index, item).ok_or_else(|| {
                    let is_blank = self.field("points", index).is_empty();
                    Error::Invalid(format!(
                        "Give \"{}\" from 0 to {} points{}.",
                        item.title,
                        item.points,
                        if is_blank { ", or tick a comment" } else { "" }
                    ))
                })?);
            marking
                .item_comments
                .push(self.field("comment", index).into());
        }
        // One that has been deleted meanwhile is kept in, for saving to refuse.
        let ticked = self
            .fields
            .iter()
            .filter(|(_, value)| !value.trim().is_empty());
        let ids = ticked.filter_map(|(name, _)| name.strip_prefix("apply")?.parse::<i64>().ok());
        marking.comment_ids = ids.collect();
        marking.comment_ids.sort_unstable();
        marking.comment_ids.dedup();
        Ok(marking)
    }

    /// Does whatever the form asks of the reusable comments. Returns whether it asked anything, in
    /// which case it is to be shown again.
    pub(super) async fn tend_comments(&mut self, conn: &mut Conn, actor: &User) -> Result<bool> {
        let has_new =
            |index| ["new_words", "new_points"].map(|name| self.field(name, index)) != [""; 2];
        let new: Vec<usize> = (0..self.items.len())
            .filter(|&index| has_new(index))
            .collect();
        let is_asked = ["action", "edit", "editing"].map(|name| self.field(name, "")) != [""; 3];
        if !is_asked && new.is_empty() {
            return Ok(false);
        }
        let done = match (self.field("edit", "").parse(), self.field("action", "")) {
            (Ok(id), _) => self.begin_edit(id),
            (_, "cancel") => {
                self.set("editing", "", "");
                Ok(())
            }
            (_, "change" | "delete") => self.finish_edit(conn, actor).await,
            (_, "") if new.is_empty() => Err(Error::invalid(
                "Not saved: first change the comment that you are editing, or cancel that.",
            )),
            _ => self.add(conn, actor, &new).await,
        };
        self.problem = done.err().map(Error::into_problem).transpose()?;
        self.refresh(conn).await?;
        // Only a try at changing it has told them of anyone else's edit.
        if matches!(self.field("action", ""), "change" | "delete") {
            let edited = self
                .offered
                .iter()
                .find(|comment| self.is_being_edited(comment));
            self.set(
                "edit_version",
                "",
                edited.map_or(0, |comment| comment.version),
            );
        }
        Ok(true)
    }

    fn begin_edit(&mut self, id: i64) -> Result<()> {
        let comment = self.offered.iter().find(|comment| comment.id == id);
        let comment = comment.ok_or(Error::invalid("Someone else has deleted that comment."))?;
        let (words, points) = (comment.words.clone(), comment.signed_points());
        self.set("edit_version", "", comment.version);
        self.set("editing", "", id);
        self.set("edit_words", "", words);
        self.set("edit_points", "", points);
        Ok(())
    }

    async fn finish_edit(&mut self, conn: &mut Conn, actor: &User) -> Result<()> {
        let seen = || {
            Some(Seen {
                id: self.field("editing", "").parse().ok()?,
                version: self.field("edit_version", "").parse().ok()?,
                uses: self.field("edit_uses", "").parse().ok()?,
            })
        };
        let seen = seen().ok_or(Error::invalid("Choose Edit beside a comment first."))?;
        let is_kept = self.field("action", "") == "change";
        let typed = is_kept.then(|| Typed {
            words: self.field("edit_words", ""),
            points: self.field("edit_points", ""),
        });
        comments::change(conn, actor, self.assignment_id, &seen, typed).await?;
        self.notice = Some(format!(
            "The comment was {} {}.",
            if is_kept {
                "changed on"
            } else {
                "deleted from"
            },
            comments::count_in_words(seen.uses)
        ));
        self.set("editing", "", "");
        Ok(())
    }

    async fn add(&mut self, conn: &mut Conn, actor: &User, items: &[usize]) -> Result<()> {
        if items.is_empty() {
            return Err(Error::invalid("Type the new comment's words first."));
        }
        for &index in items {
            let typed = Typed {
                words: self.field("new_words", index),
                points: self.field("new_points", index),
            };
            let id = comments::add(conn, actor, (self.assignment_id, index), typed).await?;
            self.set("apply", id, "on");
            self.set("new_words", index, "");
            self.set("new_points", index, "");
            self.notice = Some("The comment was added.".into());
        }
        Ok(())
    }
}
