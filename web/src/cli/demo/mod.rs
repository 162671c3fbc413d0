//! `upright demo`: a sample course on loopback, whose marks come from the real grader.

mod cast;
mod small;
mod term;

use std::net::Ipv4Addr;
use std::path::PathBuf;

use diesel::prelude::*;
use diesel_async::{AsyncConnection, RunQueryDsl, SimpleAsyncConnection};
use futures_util::future::try_join_all;

use super::serve;
use crate::platform::app::DemoAccounts;
use crate::platform::cpu;
use crate::platform::db::schema::users;
use crate::platform::db::{Conn, Database, Location, Purpose};
use crate::platform::stop::Stop;
use crate::server::{self, Setup};
use crate::worker::grading::Workers;
use cast::{CAST, PASSWORD};

/// It stands for all the classmates, who would crowd the sign-in page.
const CLASSMATE: (&str, &str) = ("student-07", "A classmate, like all up to student-30");
/// Each has two connections to the database.
const MOST_WORKERS: usize = 8;

/// Demos that start together take turns. The key is "demo" in ASCII.
const LOCK_SEEDING: &str = "SELECT pg_advisory_xact_lock(x'64656d6f'::bigint)";
/// Seeding that was interrupted leaves no rows, but it has used up their ids.
const RESTART_IDS: &str = "SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'";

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

pub(crate) async fn run(options: Options) -> anyhow::Result<()> {
    let stop = Stop::on_signal()?;
    let listener = serve::listen((Ipv4Addr::LOCALHOST, options.port).into(), "--port")?;
    // DATABASE_URL is ignored: public passwords must never reach a real database.
    let location = Location {
        database_url: None,
        data: Some(options.data.clone()),
        trust: Default::default(),
    };
    let database = Database::open(location, Purpose::Demo).await?;
    let is_small = tokio::select! {
        prepared = prepare(&database, options.small) => prepared?,
        () = stop.requested() => return Ok(()),
    };
    if is_small != options.small {
        eprintln!(
            "{} already holds a {} demo, which is kept. Delete that folder to start afresh.",
            options.data.display(),
            if is_small { "smaller" } else { "larger" }
        );
    }

    let cast = CAST.into_iter().map(|(login, _, _, about)| (login, about));
    let logins: Vec<_> = cast.chain((!is_small).then_some(CLASSMATE)).collect();
    println!("The Upright demo is at http://{}\n", listener.local_addr()?);
    for (login, about) in &logins {
        println!("  {login:<12}{about}");
    }
    println!("\nEvery password is {PASSWORD}. Stop with Ctrl-C.");
    let setup = Setup {
        public_url: None,
        mailer: None,
        sign_on: None,
        worker_count: serve::default_workers(),
        settings: Default::default(),
        demo_accounts: DemoAccounts {
            logins,
            password: PASSWORD,
        },
    };
    server::run(&database, listener, setup, stop).await
}

/// Seeds an empty database and grades what waits. Returns whether it holds the small demo.
///
/// It may be cut off anywhere: the seeding is one transaction, and the queue outlives a stop.
async fn prepare(database: &Database, wants_small: bool) -> anyhow::Result<bool> {
    let mut conn = database.connect().await?;
    conn.transaction(async |conn| seed_once(conn, database, wants_small).await)
        .await?;
    let classmates = users::table.filter(users::login.eq(CLASSMATE.0)).count();
    let is_small = classmates.get_result::<i64>(&mut conn).await? == 0;
    let count = if is_small {
        1
    } else {
        cpu::cores().min(MOST_WORKERS)
    };
    let workers = Workers::new(database, count)?;
    let work = async |_| {
        while workers.run_next().await? {}
        anyhow::Ok(())
    };
    try_join_all((0..count).map(&work)).await?;
    Ok(is_small)
}

async fn seed_once(conn: &mut Conn, database: &Database, is_small: bool) -> anyhow::Result<()> {
    conn.batch_execute(LOCK_SEEDING).await?;
    if users::table.count().get_result::<i64>(conn).await? > 0 {
        return Ok(());
    }
    conn.batch_execute(RESTART_IDS).await?;
    if is_small {
        return small::seed(conn, &database.site).await;
    }
    eprintln!(
        "Running and grading the class's work. This takes a few seconds, the first time only."
    );
    term::seed(conn, &database.site).await
}
