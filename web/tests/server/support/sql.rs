//! A direct connection to a test's database, to move clocks on and to cause faults.

use std::path::Path;

use diesel::QueryableByName;
use diesel_async::{AsyncConnection, AsyncPgConnection, RunQueryDsl, SimpleAsyncConnection};
use tokio::runtime::{Builder, Runtime};

pub struct Sql {
    pub url: String,
    conn: AsyncPgConnection,
    runtime: Runtime,
}

#[derive(QueryableByName)]
struct Answer {
    #[diesel(sql_type = diesel::sql_types::Text)]
    answer: String,
}

impl Sql {
    pub fn connect(data: &Path) -> Self {
        let pid_file = std::fs::read_to_string(data.join("postgres/postmaster.pid")).unwrap();
        let socket_dir = pid_file.lines().nth(4).unwrap().replace('/', "%2F");
        Self::at(format!("postgres://upright@{socket_dir}/postgres"))
    }

    pub fn at(url: String) -> Self {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let conn = runtime.block_on(AsyncPgConnection::establish(&url));
        Self {
            url,
            conn: conn.unwrap(),
            runtime,
        }
    }

    pub fn run(&mut self, statements: &str) {
        let done = self.conn.batch_execute(statements);
        self.runtime.block_on(done).unwrap();
    }

    /// The one value that `query` selects.
    pub fn text(&mut self, query: &str) -> String {
        let query = diesel::sql_query(format!("SELECT ({query})::text AS answer"));
        let row = async { query.get_result::<Answer>(&mut self.conn).await };
        self.runtime.block_on(row).unwrap().answer
    }
}
