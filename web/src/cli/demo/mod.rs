//! `upright demo`: a sample course on loopback, whose marks come from the real grader.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use anyhow::Context;
use chrono::{TimeDelta, Utc};
use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl};
use upright_grader::assess::grade;
use upright_grader::base::answer::Answers;
use upright_grader::lab::assignment::Assignment;

use super::serve;
use crate::accounts::access::{Action, Role};
use crate::accounts::{self, NewUser, SiteRole, User, password};
use crate::course::assignments::{self, StoredAssignment, variants};
use crate::course::{courses, roster};
use crate::lab;
use crate::platform::app::DemoAccounts;
use crate::platform::db::schema::{self, users};
use crate::platform::db::{Conn, Database, Location, Purpose, Site};
use crate::platform::error::Error;
use crate::platform::stop::Stop;
use crate::server::{self, Setup};
use crate::work::submissions::{self, Arrival, PackedLog, draft};
use crate::worker::grading::Workers;

const PASSWORD: &str = "upright-demo";
/// The lab with work already handed in. It heads the course, and the others follow in order.
const LAB: &str = "suspended-dual-pid";
/// Every demo has the same class.
const CLASS_SEED: u64 = 1;
/// The poor design is this share of each reference gain.
const POOR_GAIN_SCALE: f32 = 0.125;
const DUE_HOUR: u32 = 17;

enum Part {
    Instructor,
    Ta,
    Good,
    Poor,
    /// Hands in the good student's log.
    Copied,
    /// An honest run, with a stretch of the capture lost.
    Damaged,
    NotSubmitted,
}

/// Login, name, part, and what a visitor is told. The instructor comes first, to own the course.
#[rustfmt::skip]
const CAST: [(&str, &str, Part, &str); 8] = [
    ("instructor", "Instructor", Part::Instructor, "Runs the course and sees every mark"),
    ("assistant", "Assistant", Part::Ta, "Teaching assistant"),
    ("student-01", "Student 01", Part::Good, "A good design"),
    ("student-02", "Student 02", Part::Poor, "An honest run with poor gains"),
    ("student-03", "Student 03", Part::Copied, "Handed in a classmate's log"),
    ("student-04", "Student 04", Part::NotSubmitted, "Yet to submit: start here"),
    ("student-05", "Student 05", Part::NotSubmitted, "Yet to submit"),
    ("student-06", "Student 06", Part::Damaged, "An honest run whose capture lost rows"),
];

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Port on 127.0.0.1; 0 picks a free one
    #[arg(long, default_value_t = 8080, value_name = "N")]
    port: u16,
    /// Folder for the demo's database; delete it to start afresh
    #[arg(long, default_value = "upright-data/demo", value_name = "DIR")]
    data: PathBuf,
    /// Start a new demo with six students at the beginning of term
    #[arg(long)]
    small: bool,
}

/// Each login with its description.
fn logins() -> impl Iterator<Item = (&'static str, &'static str)> {
    CAST.into_iter().map(|(login, _, _, about)| (login, about))
}

pub(crate) async fn run(options: Options) -> anyhow::Result<()> {
    let stop = Stop::on_signal()?;
    let listener = serve::listen((Ipv4Addr::LOCALHOST, options.port).into(), "--port")?;
    // DATABASE_URL is ignored: public passwords must never reach a real database.
    let location = Location {
        database_url: None,
        data: options.data,
    };
    let database = Database::open(location, Purpose::Demo).await?;
    let mut conn = database.connect().await?;
    conn.transaction(async |conn| seed_once(conn, &database.site).await)
        .await?;
    drop(conn);
    let workers = Workers::new(&database, 1)?;
    while workers.run_next().await? {}
    drop(workers);

    println!("The Upright demo is at http://{}\n", listener.local_addr()?);
    for (login, about) in logins() {
        println!("  {login:<12}{about}");
    }
    println!("\nEvery password is {PASSWORD}. Stop with Ctrl-C.");
    let setup = Setup {
        public_url: None,
        mailer: None,
        worker_count: serve::default_workers(),
        settings: Default::default(),
        demo_accounts: DemoAccounts {
            logins: logins().collect(),
            password: PASSWORD,
        },
    };
    server::run(&database, listener, setup, stop).await
}

async fn seed_once(conn: &mut Conn, site: &Site) -> anyhow::Result<()> {
    if users::table.count().get_result::<i64>(conn).await? > 0 {
        return Ok(());
    }
    let hash = password::hash(PASSWORD.into()).await?;
    let mut ids = Vec::new();
    for (login, name, part, _) in CAST {
        let site_role = match part {
            Part::Instructor => SiteRole::Instructor,
            _ => SiteRole::Member,
        };
        let account = NewUser::new(login, name, &format!("{login}@example.edu"), site_role);
        ids.extend(accounts::create(conn, &[account]).await?);
    }
    let course_id = courses::create(conn, ids[0], "Feedback Control", "Demo term").await?;
    for (&id, (_, _, part, _)) in ids.iter().zip(CAST) {
        let role = match part {
            Part::Instructor => Role::Instructor,
            Part::Ta => Role::Ta,
            _ => Role::Student,
        };
        password::set(conn, id, &hash).await?;
        roster::set_role(conn, course_id, id, role).await?;
    }
    let assignment = publish(conn, course_id, LAB).await?;
    for name in Assignment::builtin_names() {
        if name != LAB {
            publish(conn, course_id, name).await?;
        }
    }
    set_deadlines(conn, course_id).await?;
    seed_submissions(conn, site, &assignment, ids).await
}

/// One lab a week, starting next week. None closes or has a late penalty, so a demo left
/// running for months still takes work and gives the same marks.
async fn set_deadlines(conn: &mut Conn, course_id: i64) -> anyhow::Result<()> {
    let today = Utc::now().date_naive().and_hms_opt(DUE_HOUR, 0, 0);
    let mut due_at = today.context("the hour is out of range")?.and_utc();
    for assignment in assignments::in_course(conn, course_id).await? {
        due_at += TimeDelta::weeks(1);
        diesel::update(schema::assignments::table.find(assignment.id))
            .set(schema::assignments::due_at.eq(due_at))
            .execute(conn)
            .await?;
    }
    Ok(())
}

async fn publish(conn: &mut Conn, course_id: i64, name: &str) -> anyhow::Result<StoredAssignment> {
    let lab = Assignment::builtin(name)?.with_accept_virtual(true);
    let assignment = assignments::create(conn, course_id, &lab.spec.title, &lab).await?;
    assignments::publish(conn, &assignment, CLASS_SEED)
        .await
        .map_err(Error::into_cause)?;
    Ok(assignment)
}

async fn seed_submissions(
    conn: &mut Conn,
    site: &Site,
    assignment: &StoredAssignment,
    user_ids: Vec<i64>,
) -> anyhow::Result<()> {
    let mut good_log = None;
    for (id, (_, _, part, _)) in user_ids.into_iter().zip(CAST) {
        let Some(own) = variants::find(conn, assignment.id, id).await? else {
            continue;
        };
        let run = |scale: f32| {
            let reference = own.variant.reference_gains.iter();
            let gains: Vec<f32> = reference.map(|gain| gain * scale).collect();
            lab::run_virtual_kit(
                &own.variant,
                &site.secret,
                Some(&gains),
                id.unsigned_abs(),
                false,
            )
        };
        let log = match part {
            Part::Good => good_log.insert(run(1.0)?).clone(),
            Part::Poor => run(POOR_GAIN_SCALE)?,
            Part::Copied => good_log.clone().context("there is no log to copy yet")?,
            Part::Damaged => with_a_gap(&run(1.0)?),
            _ => continue,
        };
        let answers = match part {
            Part::Good => grade::reference_answers(&assignment.lab, &own.variant, Some(&log))?,
            _ => Answers::new(),
        };
        draft::save_answers(conn, own.id, &answers).await?;
        let log = PackedLog::new("run.log".into(), log).await?;
        let user = users::table.find(id).select(User::as_select());
        let user = user.first(conn).await?;
        let handed_in = async {
            let opened = assignments::open(conn, &user, assignment.id, Action::TakePart).await?;
            submissions::accept(conn, &opened, id, Arrival::now(), &log, &answers).await
        };
        handed_in
            .await
            .map_err(Error::into_cause)
            .context("a sample log was not taken")?;
    }
    Ok(())
}

/// The log less a tenth of its lines, as if the terminal had stalled.
fn with_a_gap(log: &[u8]) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = log.split_inclusive(|&byte| byte == b'\n').collect();
    lines.drain(lines.len() * 7 / 10..lines.len() * 8 / 10);
    lines.concat()
}
