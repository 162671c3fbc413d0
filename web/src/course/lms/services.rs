//! Calls to an LMS's services: its roster, the columns of its gradebook, and scores.

use std::collections::{HashMap, HashSet};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::{Value, json};

use super::keys::{self, Key};
use super::paging::next_page;
use super::person::{self, Person};
use super::platforms::{MAX_ID_BYTES, Registration};
use crate::platform::db::Conn;
use crate::platform::jwt::without_nuls;
use crate::platform::outbound::{Fault, Hosts, Reply, Request};

pub(crate) mod scopes {
    pub(crate) const ROSTER: &str =
        "https://purl.imsglobal.org/spec/lti-nrps/scope/contextmembership.readonly";
    pub(crate) const COLUMNS: &str = "https://purl.imsglobal.org/spec/lti-ags/scope/lineitem";
    pub(crate) const READ_COLUMNS: &str =
        "https://purl.imsglobal.org/spec/lti-ags/scope/lineitem.readonly";
    pub(crate) const SCORE: &str = "https://purl.imsglobal.org/spec/lti-ags/scope/score";
}

/// Bounds on a whole list, however many pages it comes in.
const MAX_ITEMS: usize = 50_000;
const MAX_PAGES: usize = 2000;
const MAX_LISTING: Duration = Duration::from_secs(120);
/// A token is not used this close to its end.
const TOKEN_MARGIN: Duration = Duration::from_secs(60);
const LONGEST_TOKEN_S: u64 = 3600;

/// Access tokens and their ends, by token URL, client id and scope.
type Tokens = HashMap<[String; 3], (String, Instant)>;
static TOKENS: LazyLock<Mutex<Tokens>> = LazyLock::new(Mutex::default);

fn tokens() -> MutexGuard<'static, Tokens> {
    TOKENS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Each reads as the end of a sentence.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("the LMS gave no access token: {0}")]
    NoToken(String),
    #[error("{0}; an admin of this site can allow it on the LMS page")]
    ForeignHost(Fault),
    #[error("{0}")]
    Call(Fault),
    #[error("{0}")]
    List(&'static str),
}

impl Failure {
    /// For the log, without the LMS's own words, which may name a student.
    pub(crate) fn in_brief(&self) -> String {
        match self {
            Self::Call(Fault::Refused { host, status, .. }) => format!("{host} answered {status}"),
            other => other.to_string(),
        }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::ForeignHost(_) => Self::ForeignHost(fault),
            _ => Self::Call(fault),
        }
    }
}

/// A column of the LMS's gradebook.
pub(crate) struct LineItem {
    pub url: String,
    pub label: String,
    /// What Upright gave as its resource id.
    pub lab_key: Option<String>,
    pub link_id: Option<String>,
}

impl LineItem {
    fn read(item: &Value) -> Option<Self> {
        Some(Self {
            url: person::id(&item["id"])?,
            label: person::line(&item["label"]),
            lab_key: person::id(&item["resourceId"]),
            link_id: person::id(&item["resourceLinkId"]),
        })
    }
}

/// What one cell is to hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Score {
    pub points: f64,
    pub out_of: f64,
    /// When the work arrived. Without it, Canvas calls a mark late if it is sent late.
    pub submitted_at: DateTime<Utc>,
}

/// Holds no database connection, so a slow LMS keeps nobody else waiting.
pub(crate) struct Client<'a> {
    lms: &'a Registration,
    hosts: Hosts,
    key: Key,
}

impl<'a> Client<'a> {
    pub(crate) async fn new(conn: &mut Conn, lms: &'a Registration) -> anyhow::Result<Self> {
        Ok(Self {
            lms,
            hosts: lms.all_hosts(),
            key: keys::signer(conn).await?,
        })
    }

    fn token_key(&self, scope: &str) -> [String; 3] {
        [&self.lms.token_url, &self.lms.client_id, scope].map(str::to_owned)
    }

    pub(crate) async fn token(&self, scope: &str) -> Result<String, Failure> {
        let kept = tokens().get(&self.token_key(scope)).cloned();
        if let Some((token, _)) = kept.filter(|(_, end)| Instant::now() < *end) {
            return Ok(token);
        }
        let fetched = self.fetch_token(scope).await;
        let (token, lifetime) = fetched.map_err(|cause| Failure::NoToken(cause.to_string()))?;
        let end = Instant::now() + lifetime.saturating_sub(TOKEN_MARGIN).max(lifetime / 2);
        tokens().insert(self.token_key(scope), (token.clone(), end));
        Ok(token)
    }

    async fn fetch_token(&self, scope: &str) -> anyhow::Result<(String, Duration)> {
        let lms = self.lms;
        let assertion = self.key.sign(json!({
            "iss": lms.client_id, "sub": lms.client_id, "jti": uuid::Uuid::new_v4(),
            "aud": if lms.token_audience.is_empty() { &lms.token_url } else { &lms.token_audience },
        }))?;
        let fields = [
            ("grant_type", "client_credentials"),
            (
                "client_assertion_type",
                "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            ),
            ("client_assertion", &assertion),
            ("scope", scope),
        ];
        let reply = self
            .hosts
            .send(Request::form(&lms.token_url, &fields))
            .await?;
        let granted: Value = reply.json()?;
        let token = person::id(&granted["access_token"]);
        let token = token.ok_or_else(|| anyhow::anyhow!("its answer holds none"))?;
        let lifetime_s =
            person::id(&granted["expires_in"]).and_then(|seconds| seconds.parse().ok());
        let lifetime_s = lifetime_s.unwrap_or(LONGEST_TOKEN_S).min(LONGEST_TOKEN_S);
        Ok((token, Duration::from_secs(lifetime_s)))
    }

    /// A token that the LMS turns down is forgotten, so the next call fetches another.
    async fn call(&self, scope: &str, request: Request) -> Result<Reply, Failure> {
        let token = self.token(scope).await?;
        let reply = self.hosts.send(request.bearer(&token)).await;
        if let Err(Fault::Refused {
            status: 401 | 403, ..
        }) = reply
        {
            tokens().remove(&self.token_key(scope));
        }
        Ok(reply?)
    }

    /// All of a list or nothing, since half a roster would drop the other half.
    async fn list<T>(
        &self,
        (url, scope, media_type): (&str, &str, &str),
        items_of: impl Fn(&Value) -> Option<Vec<T>>,
    ) -> Result<Vec<T>, Failure> {
        let (began, mut seen, mut all) = (Instant::now(), HashSet::new(), Vec::new());
        let mut next = Some(url.to_owned());
        while let Some(url) = next {
            if !seen.insert(url.clone()) || seen.len() > MAX_PAGES || all.len() > MAX_ITEMS {
                return Err(Failure::List("the LMS's list does not end"));
            } else if began.elapsed() > MAX_LISTING {
                return Err(Failure::List(
                    "the LMS took over two minutes to give its list",
                ));
            }
            let request = Request::get(&url, media_type);
            let reply = match self.call(scope, request.clone()).await {
                Err(Failure::Call(Fault::Refused { status: 401, .. })) => {
                    self.call(scope, request).await?
                }
                reply => reply?,
            };
            let mut page: Value = reply.json()?;
            without_nuls(&mut page);
            all.extend(
                items_of(&page).ok_or(Failure::List("the LMS's list is not in LTI's form"))?,
            );
            let linked = reply.header("link").find_map(next_page);
            let linked = linked.map(|next| reply.url.join(next)).transpose();
            let linked = linked
                .map_err(|_| Failure::List("the address of the LMS's next page is malformed"))?;
            next = linked.map(String::from);
        }
        Ok(all)
    }

    /// Everyone whom the LMS lists. Those who are not active have no role.
    pub(crate) async fn roster(&self, url: &str) -> Result<Vec<Person>, Failure> {
        let read = |member: &Value| {
            let subject = person::id(&member["user_id"]).filter(|id| id.len() <= MAX_ID_BYTES)?;
            let others =
                ["roles", "lis_person_sourcedid", "ext_user_username"].map(|key| &member[key]);
            let mut person = Person::read(subject, member, others);
            let status = member["status"].as_str().unwrap_or("Active");
            person.role = person
                .role
                .filter(|_| status.eq_ignore_ascii_case("Active"));
            Some(person)
        };
        let media_type = "application/vnd.ims.lti-nrps.v2.membershipcontainer+json";
        let people = |page: &Value| page["members"].as_array()?.iter().map(read).collect();
        self.list((url, scopes::ROSTER, media_type), people).await
    }

    pub(crate) async fn columns(&self, url: &str, may_add: bool) -> Result<Vec<LineItem>, Failure> {
        let scope = if may_add {
            scopes::COLUMNS
        } else {
            scopes::READ_COLUMNS
        };
        let media_type = "application/vnd.ims.lis.v2.lineitemcontainer+json";
        let items =
            |page: &Value| Some(page.as_array()?.iter().filter_map(LineItem::read).collect());
        self.list((url, scope, media_type), items).await
    }

    pub(crate) async fn add_column(&self, url: &str, item: &Value) -> Result<LineItem, Failure> {
        let media_type = "application/vnd.ims.lis.v2.lineitem+json";
        let request = Request::post(url, media_type, item.to_string()).header("accept", media_type);
        let mut added: Value = self.call(scopes::COLUMNS, request).await?.json()?;
        without_nuls(&mut added);
        LineItem::read(&added).ok_or(Failure::List("the LMS did not say where the new column is"))
    }

    /// `None` empties the cell. The LMS keeps whichever score has the latest `stamp`.
    pub(crate) async fn send_score(
        &self,
        column_url: &str,
        subject: &str,
        score: Option<Score>,
        is_new_work: bool,
        stamp: DateTime<Utc>,
    ) -> Result<(), Failure> {
        let mut url = self.hosts.admit(column_url)?;
        url.set_path(&format!("{}/scores", url.path().trim_end_matches('/')));
        let time = |at: DateTime<Utc>| at.to_rfc3339_opts(SecondsFormat::Millis, false);
        let mut body = match score {
            Some(score) => json!({
                "userId": subject, "timestamp": time(stamp),
                "activityProgress": "Completed", "gradingProgress": "FullyGraded",
                "scoreGiven": score.points, "scoreMaximum": score.out_of,
                "submission": { "submittedAt": time(score.submitted_at.min(stamp)) },
            }),
            None => json!({
                "userId": subject, "timestamp": time(stamp),
                "activityProgress": "Initialized", "gradingProgress": "NotReady",
            }),
        };
        if !is_new_work {
            // Or Canvas counts it as another attempt, and refuses it once there are none left.
            body["https://canvas.instructure.com/lti/submission"] =
                json!({ "new_submission": false });
        }
        let media_type = "application/vnd.ims.lis.v1.score+json";
        let request = Request::post(url.as_str(), media_type, body.to_string());
        self.call(scopes::SCORE, request).await.map(drop)
    }
}
