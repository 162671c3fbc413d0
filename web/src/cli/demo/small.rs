//! The small demo: six students at the beginning of term, with work in one lab. Tests rely on its ids.

use anyhow::Context;
use chrono::TimeDelta;
use diesel::prelude::*;
use diesel_async::RunQueryDsl;
use upright_grader::assess::grade;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;

use super::cast::{self, Class, LAB, POOR_GAIN_SCALE, Part};
use crate::course::assignments::{self, StoredAssignment, variants};
use crate::lab;
use crate::platform::db::{Conn, Site, schema};
use crate::work::submissions::PackedLog;

pub(super) async fn seed(conn: &mut Conn, site: &Site) -> anyhow::Result<()> {
    let class = Class::create(conn, cast::STUDENTS).await?;
    let assignment = class.publish(conn, LAB).await?;
    for name in Assignment::builtin_names() {
        if name != LAB {
            class.publish(conn, name).await?;
        }
    }
    set_deadlines(conn, class.course_id).await?;
    seed_submissions(conn, site, &assignment, &class).await
}

/// One lab a week, starting next week. None closes or has a late penalty, so a demo left
/// running for months still takes work and gives the same marks.
async fn set_deadlines(conn: &mut Conn, course_id: i64) -> anyhow::Result<()> {
    let mut due_at = cast::today();
    for assignment in assignments::in_course(conn, course_id).await? {
        due_at += TimeDelta::weeks(1);
        diesel::update(schema::assignments::table.find(assignment.id))
            .set(schema::assignments::due_at.eq(due_at))
            .execute(conn)
            .await?;
    }
    Ok(())
}

async fn seed_submissions(
    conn: &mut Conn,
    site: &Site,
    assignment: &StoredAssignment,
    class: &Class,
) -> anyhow::Result<()> {
    let mut good_log = None;
    for (number, student) in (1..).zip(&class.students) {
        let own = variants::find(conn, assignment.id, student.id).await?;
        let own = own.context("a student has no variant")?;
        let run = |scale: f32| {
            let reference = own.variant.reference_gains.iter();
            let gains: Vec<f32> = reference.map(|gain| gain * scale).collect();
            let seed = student.id.unsigned_abs();
            lab::run_virtual_kit(&own.variant, &site.secret, Some(&gains), seed, false)
        };
        let part = cast::part_of(number);
        let log = match part {
            Some(Part::Good) => good_log.insert(run(1.0)?).clone(),
            Some(Part::Poor) => run(POOR_GAIN_SCALE)?,
            Some(Part::Copied) => good_log.clone().context("there is no log to copy yet")?,
            Some(Part::Damaged) => cast::with_a_gap(&run(1.0)?),
            _ => continue,
        };
        let answers = match part {
            Some(Part::Good) => {
                grade::reference_answers(&assignment.lab, &own.variant, Some(&log))?
            }
            _ => Answers::new(),
        };
        let log = PackedLog::new("run.log".into(), log).await?;
        cast::hand_in(conn, student, (assignment.id, own.id), &log, &answers).await?;
    }
    Ok(())
}
