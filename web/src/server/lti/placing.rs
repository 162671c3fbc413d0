//! Deep linking: an instructor chooses a lab, and the LMS is given a link and a column for it.

use askama::Template;
use diesel_async::AsyncConnection;
use serde_json::{Value, json};

use super::arrival::Visit;
use super::claims::{Placing, VERSION, claim};
use super::lab;
use crate::accounts::User;
use crate::accounts::access::{Action, Rights};
use crate::course::assignments::StoredAssignment;
use crate::course::lms::columns::Source;
use crate::course::lms::labs::{self, Keys};
use crate::course::lms::link::{self, Link};
use crate::course::lms::{keys, paths};
use crate::platform::app::App;
use crate::platform::db::Conn;
use crate::platform::error::Result;
use crate::platform::http::{Response, page};

#[derive(Template)]
#[template(path = "lms/return.html")]
struct ReturnPage<'a> {
    lms: &'a str,
    url: &'a str,
    token: String,
}

pub(super) async fn choose(
    visit: &Visit<'_>,
    conn: &mut Conn,
    link: &Link,
    user: &User,
    placing: &Placing,
) -> Response {
    let (ticket, course_id) = (&visit.ticket, link.course_id);
    Rights::in_course(conn, user, course_id)
        .await?
        .require(Action::Manage)?;
    if !lab::is_answered(visit) {
        return lab::ask(ticket, conn, course_id).await;
    }
    let key = keys::signer(conn).await?;
    let items = conn.transaction(async |conn| {
        ticket.spend(conn).await?;
        let Some(assignment) = lab::chosen(visit, conn, course_id).await? else {
            return Result::Ok(Vec::new());
        };
        let placed = format!("Placed in {}", link.lms());
        link::record(conn, user.id, course_id, &assignment.title, &placed).await?;
        let source = Source {
            course_id,
            assignment_id: assignment.id,
        };
        source.search(conn, None).await?;
        Ok(vec![item(
            visit.app,
            &assignment,
            &Keys::of(conn, assignment.id).await?,
            placing,
        )])
    });
    let given = &ticket.platform.given;
    let mut claims = json!({
        "iss": given.client_id, "aud": given.issuer, "nonce": uuid::Uuid::new_v4(),
        claim("lti", "message_type"): "LtiDeepLinkingResponse",
        claim("lti", "version"): VERSION,
        claim("lti", "deployment_id"): ticket.launch.context.deployment_id,
        claim("lti-dl", "content_items"): items.await?,
    });
    if let Some(data) = &placing.data {
        claims[claim("lti-dl", "data")] = data.clone();
    }
    page(&ReturnPage {
        lms: link.lms(),
        url: &placing.return_url,
        token: key.sign(claims)?,
    })
}

fn item(app: &App, assignment: &StoredAssignment, keys: &Keys, placing: &Placing) -> Value {
    let mut item = json!({
        "type": "ltiResourceLink", "title": assignment.title,
        "url": format!("{}{}", app.public_url, paths::LAUNCH),
        "custom": { labs::PARAMETER: keys.own },
        "window": { "targetName": "_blank" },
    });
    if placing.takes_column {
        item["lineItem"] = keys.line_item(assignment);
    }
    item
}
