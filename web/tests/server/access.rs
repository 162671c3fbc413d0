//! Every route against every role.

use std::collections::BTreeSet;
use std::path::Path;

use crate::support::{Client, DEMO_PASSWORD, Reply, Site};

/// Sent to sign in.
const IN: u16 = 1;
const ROLES: [&str; 7] = [
    "nobody",
    "staff of another course",
    "classmate",
    "author of submission 1",
    "TA",
    "instructor",
    "admin",
];

/// Assignment 1 is published and assignment 2 is a draft. Signing out comes last.
#[rustfmt::skip]
const TABLE: &[(&str, &str, [u16; 7])] = &[
    ("get",  "/healthz",                   [200, 200, 200, 200, 200, 200, 200]),
    ("get",  "/metrics",                   [404, 404, 404, 404, 404, 404, 404]),
    ("get",  "/static/{path:.*}",          [200, 200, 200, 200, 200, 200, 200]),
    ("get",  "/login",                     [200, 200, 200, 200, 200, 200, 200]),
    ("post", "/login",                     [422, 422, 422, 422, 422, 422, 422]),
    ("get",  "/invitations/{token}",       [410, 410, 410, 410, 410, 410, 410]),
    ("post", "/invitations/{token}",       [410, 410, 410, 410, 410, 410, 410]),
    ("get",  "/join/{token}",              [410, 410, 410, 410, 410, 410, 410]),
    ("post", "/join/{token}",              [410, 410, 410, 410, 410, 410, 410]),
    ("get",  "/",                          [IN,  200, 200, 200, 200, 200, 200]),
    ("post", "/courses",                   [IN,  303, 403, 403, 403, 303, 303]),
    ("get",  "/courses/1",                 [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/courses/1/people",          [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/courses/1/people",          [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/courses/1/groups",          [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/courses/1/roster",          [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/courses/1/invitations",     [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/courses/1/people/drop",     [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/courses/1/roster/apply",    [IN,  404, 403, 403, 403, 422, 422]),
    ("post", "/courses/1/roster/preview",  [IN,  404, 403, 403, 403, 422, 422]),
    ("post", "/courses/1/invitations/mail", [IN, 404, 403, 403, 403, 422, 422]),
    ("post", "/courses/1/view-as",         [IN,  404, 403, 403, 400, 400, 400]),
    ("post", "/view-as/leave",             [IN,  303, 303, 303, 303, 303, 303]),
    ("get",  "/forgot-password",           [200, 200, 200, 200, 200, 200, 200]),
    ("post", "/forgot-password",           [200, 200, 200, 200, 200, 200, 200]),
    ("get",  "/password",                  [IN,  200, 200, 200, 200, 200, 200]),
    ("post", "/password",                  [IN,  422, 422, 422, 422, 422, 422]),
    ("get",  "/account",                   [IN,  200, 200, 200, 200, 200, 200]),
    ("post", "/account/remove",            [IN,  422, 422, 422, 422, 422, 422]),
    ("get",  "/sign-on",                   [404, 404, 404, 404, 404, 404, 404]),
    ("get",  "/sign-on/callback",          [404, 404, 404, 404, 404, 404, 404]),
    ("get",  "/sign-on/join",              [404, 404, 404, 404, 404, 404, 404]),
    ("post", "/sign-on/join",              [404, 404, 404, 404, 404, 404, 404]),
    ("get",  "/admin/users/{user}",        [IN,  403, 403, 403, 403, 403, 200]),
    ("post", "/admin/users/{user}/remove", [IN,  403, 403, 403, 403, 403, 422]),
    ("get",  "/admin",                     [IN,  403, 403, 403, 403, 403, 200]),
    ("post", "/admin/users",               [IN,  403, 403, 403, 403, 403, 422]),
    ("post", "/admin/rights",              [IN,  403, 403, 403, 403, 403, 200]),
    ("post", "/admin/links",               [IN,  403, 403, 403, 403, 403, 200]),
    ("get",  "/lti/jwks",                  [200, 200, 200, 200, 200, 200, 200]),
    ("get",  "/lti/login",                 [400, 400, 400, 400, 400, 400, 400]),
    ("post", "/lti/login",                 [400, 400, 400, 400, 400, 400, 400]),
    ("get",  "/lti/launch",                [400, 400, 400, 400, 400, 400, 400]),
    ("post", "/lti/launch",                [400, 400, 400, 400, 400, 400, 400]),
    ("post", "/lti/place",                 [400, 400, 400, 400, 400, 400, 400]),
    ("get",  "/lti/launches/{token}",      [400, 400, 400, 400, 400, 400, 400]),
    ("post", "/lti/launches/{token}",      [400, 400, 400, 400, 400, 400, 400]),
    ("post", "/lti/launches/{token}/join", [IN,  400, 400, 400, 400, 400, 400]),
    ("get",  "/lti/register/{token}",      [400, 400, 400, 400, 400, 400, 400]),
    ("post", "/lti/register/{token}",      [400, 400, 400, 400, 400, 400, 400]),
    ("get",  "/admin/lms",                 [IN,  403, 403, 403, 403, 403, 200]),
    ("post", "/admin/lms",                 [IN,  403, 403, 403, 403, 403, 422]),
    ("post", "/admin/lms/1",               [IN,  403, 403, 403, 403, 403, 404]),
    ("post", "/admin/lms-link",            [IN,  403, 403, 403, 403, 403, 200]),
    ("post", "/admin/lms-key",             [IN,  403, 403, 403, 403, 403, 200]),
    ("get",  "/courses/1/lms",             [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/courses/1/lms/roster",      [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/lms/roster",      [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/lms/unmatch",     [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/lms/columns",     [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/lms/send",        [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/lms/sending",     [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/lms/unlink",      [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/assignments",     [IN,  404, 403, 403, 403, 303, 303]),
    ("get",  "/assignments/1",             [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/image",       [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/starter",     [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/answers",     [IN,  404, 200, 200, 200, 200, 200]),
    ("post", "/assignments/1/answers",     [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/gains",       [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/figures/{name}", [IN, 404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/figures",     [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/assignments/1/figures",     [IN,  404, 403, 403, 403, 422, 422]),
    ("post", "/assignments/1/remove-figure", [IN, 404, 403, 403, 403, 303, 303]),
    ("post", "/assignments/1/kit",         [IN,  404, 422, 422, 422, 422, 422]),
    ("get",  "/assignments/1/bench",       [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/bench/status", [IN, 404, 200, 200, 200, 200, 200]),
    ("get",  "/assignments/1/bench/prediction",  [IN, 404, 422, 422, 422, 422, 422]),
    ("post", "/assignments/1/bench/submissions", [IN, 404, 422, 422, 422, 422, 422]),
    ("post", "/assignments/1/submissions", [IN,  404, 303, 303, 303, 303, 303]),
    ("post", "/courses/1/time-zone",       [IN,  404, 403, 403, 403, 400, 400]),
    ("get",  "/assignments/1/policy",      [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/policy",      [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/assignments/1/release",     [IN,  404, 403, 403, 403, 303, 303]),
    ("get",  "/assignments/1/students/{user}",           [IN, 404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/students/{user}/override",  [IN, 404, 403, 403, 403, 422, 422]),
    ("post", "/assignments/1/students/{user}/extension", [IN, 404, 403, 403, 403, 422, 422]),
    ("post", "/assignments/1/students/{user}/credits",   [IN, 404, 403, 403, 403, 422, 422]),
    ("get",  "/assignments/1/marks",       [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/assignments/1/marks.csv",   [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/courses/1/gradebook",       [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/courses/1/gradebook.csv",   [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/courses/1/gradebook/import", [IN,  404, 403, 403, 303, 303, 303]),
    ("get",  "/lms-files/1",               [IN,  404, 404, 404, 200, 404, 404]),
    ("post", "/courses/1/weights",         [IN,  404, 403, 403, 403, 303, 303]),
    ("get",  "/assignments/1/statistics",  [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/assignments/1/statistics/{item}", [IN, 404, 403, 403, 404, 404, 404]),
    ("get",  "/assignments/1/responses",   [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/assignments/1/extensions",  [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/extensions",  [IN,  404, 403, 403, 403, 422, 422]),
    ("get",  "/courses/1/students/{user}", [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/courses/1/settings",        [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/courses/1/extenders",       [IN,  404, 403, 403, 403, 303, 303]),
    ("get",  "/api/v1/assignments/1/statistics", [401, 404, 403, 403, 200, 200, 200]),
    ("get",  "/api/v1/openapi.json",       [200, 200, 200, 200, 200, 200, 200]),
    ("get",  "/api/v1/courses",            [401, 200, 200, 200, 200, 200, 200]),
    ("get",  "/api/v1/courses/1/assignments", [401, 404, 200, 200, 200, 200, 200]),
    ("get",  "/api/v1/courses/1/gradebook", [401, 404, 403, 403, 200, 200, 200]),
    ("get",  "/api/v1/assignments/1",      [401, 404, 200, 200, 200, 200, 200]),
    ("get",  "/api/v1/assignments/2",      [401, 404, 404, 404, 200, 200, 200]),
    ("get",  "/api/v1/assignments/1/image", [401, 404, 200, 200, 200, 200, 200]),
    ("post", "/api/v1/assignments/1/check", [401, 404, 200, 200, 200, 200, 200]),
    ("post", "/api/v1/assignments/1/submissions", [401, 404, 202, 202, 202, 202, 202]),
    ("get",  "/api/v1/assignments/1/submissions", [401, 404, 200, 200, 200, 200, 200]),
    ("get",  "/api/v1/submissions/1",      [401, 404, 404, 200, 200, 200, 200]),
    ("get",  "/account/tokens",            [IN,  200, 200, 200, 200, 200, 200]),
    ("post", "/account/tokens",            [IN,  200, 200, 200, 200, 200, 200]),
    ("post", "/account/tokens/1/revoke",   [IN,  303, 404, 404, 404, 404, 404]),
    ("post", "/assignments/1/settings",    [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/assignments/1/publish",     [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/courses/1/import",          [IN,  404, 403, 403, 403, 400, 400]),
    ("get",  "/assignments/1/edit",        [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/assignments/1/edit",        [IN,  404, 403, 403, 403, 400, 400]),
    ("post", "/assignments/1/import",      [IN,  404, 403, 403, 403, 422, 422]),
    ("get",  "/assignments/1/export",      [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/assignments/1/preview",     [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/assignments/1/fairness",    [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/fairness",    [IN,  404, 403, 403, 403, 303, 303]),
    ("post", "/assignments/1/delete",      [IN,  404, 403, 403, 403, 400, 400]),
    ("get",  "/assignments/2",             [IN,  404, 404, 404, 200, 200, 200]),
    ("get",  "/assignments/2/image",       [IN,  404, 404, 404, 200, 200, 200]),
    ("get",  "/assignments/2/starter",     [IN,  404, 404, 404, 200, 200, 200]),
    ("get",  "/assignments/2/answers",     [IN,  404, 404, 404, 200, 200, 200]),
    ("get",  "/assignments/2/figures/{name}", [IN, 404, 404, 404, 200, 200, 200]),
    ("post", "/assignments/2/kit",         [IN,  404, 404, 404, 422, 422, 422]),
    ("post", "/assignments/2/submissions", [IN,  404, 404, 404, 303, 303, 303]),
    ("get",  "/submissions/1",             [IN,  404, 404, 200, 200, 200, 200]),
    ("get",  "/assignments/1/workbench",   [IN,  404, 200, 200, 200, 200, 200]),
    ("get",  "/submissions/1/trace.csv",   [IN,  404, 404, 200, 200, 200, 200]),
    ("get",  "/submissions/1/replay",      [IN,  404, 404, 200, 200, 200, 200]),
    ("get",  "/submissions/1/log",         [IN,  404, 404, 200, 200, 200, 200]),
    ("post", "/submissions/1/retry",       [IN,  404, 404, 403, 303, 303, 303]),
    ("post", "/courses/1/kits",            [IN,  404, 403, 403, 403, 303, 303]),
    ("get",  "/courses/1/review",          [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/submissions/1/review",      [IN,  404, 404, 403, 200, 200, 200]),
    ("get",  "/submissions/1/evidence",    [IN,  404, 404, 403, 200, 200, 200]),
    ("post", "/submissions/1/decisions",   [IN,  404, 404, 403, 422, 422, 422]),
    ("post", "/submissions/1/spot-checks", [IN,  404, 404, 403, 303, 303, 303]),
    ("get",  "/assignments/1/regrade",     [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/regrade",     [IN,  404, 403, 403, 403, 400, 400]),
    ("get",  "/assignments/1/request",     [IN,  404, 200, 200, 200, 200, 200]),
    ("post", "/assignments/1/request",     [IN,  404, 422, 422, 422, 422, 422]),
    ("get",  "/courses/1/requests",        [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/assignments/1/report",      [IN,  404, 200, 200, 200, 200, 200]),
    ("post", "/assignments/1/report",      [IN,  404, 422, 422, 422, 422, 422]),
    ("get",  "/assignments/1/reports",     [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/rubric",      [IN,  404, 403, 403, 403, 422, 422]),
    ("get",  "/reports/1",                 [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/reports/1",                 [IN,  404, 403, 403, 422, 422, 422]),
    ("get",  "/assignments/1/reports.zip", [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/reports/next", [IN, 404, 403, 403, 303, 303, 303]),
    ("get",  "/assignments/1/comments",    [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/comments",    [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/reports/1/skip",            [IN,  404, 403, 403, 303, 303, 303]),
    ("post", "/reports/1/lease",           [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/reports/1/pages/{page}",    [IN,  404, 403, 403, 422, 422, 422]),
    ("get",  "/courses/1/kits",            [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/courses/1/nominal-kit",     [IN,  404, 403, 403, 403, 422, 422]),
    ("get",  "/assignments/1/short-answers", [IN, 404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/short-answers", [IN, 404, 403, 403, 400, 400, 400]),
    ("get",  "/notices",                   [IN,  200, 200, 200, 200, 200, 200]),
    ("post", "/notices/choices",           [IN,  303, 303, 303, 303, 303, 303]),
    ("get",  "/assignments/1/publish",     [IN,  404, 403, 403, 200, 200, 200]),
    ("post", "/assignments/1/unpublish",   [IN,  404, 403, 403, 403, 422, 422]),
    ("get",  "/courses/1/people/{user}/drop", [IN, 404, 403, 403, 403, 200, 200]),
    ("get",  "/reports/1/file",            [IN,  404, 404, 200, 200, 200, 200]),
    ("get",  "/courses/1/audit",           [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/courses/1/audit.csv",       [IN,  404, 403, 403, 200, 200, 200]),
    ("get",  "/courses/1/copy",            [IN,  404, 403, 403, 403, 200, 200]),
    ("post", "/courses/1/copy",            [IN,  404, 403, 403, 403, 303, 303]),
    ("get",  "/spot-checks/1/image",       [IN,  404, 404, 403, 200, 200, 200]),
    ("post", "/spot-checks/1/submissions", [IN,  404, 404, 403, 303, 303, 303]),
    ("get",  "/spot-checks/1/logs/{run}",  [IN,  404, 404, 403, 404, 404, 404]),
    ("post", "/logout",                    [IN,  IN,  IN,  IN,  IN,  IN,  IN]),
];

/// One body that every form can read. The gains are bad, to spare the simulation.
const FIELDS: [(&str, &str); 12] = [
    ("lab", "suspended-dual-pid"),
    ("title", "Title"),
    ("term", "Term"),
    ("accept_virtual", "true"),
    ("login", "student-09"),
    ("name", "Student 09"),
    ("email", ""),
    ("role", "student"),
    ("password", "not the password"),
    ("repeated", "not the password"),
    ("gains", "none"),
    ("personal", "false"),
];

fn call(client: &mut Client, method: &str, path: &str) -> Reply {
    let path = path.replace("{token}", &"0".repeat(64));
    let path = path.replace("{user}", "3");
    // Submission 2 exists, but is not a spot check's run.
    let path = path.replace("{run}", "2");
    let path = path.replace("{path:.*}", "upright.css");
    let path = path.replace("{page}", "1");
    let path = path.replace("{item}", "none");
    let path = path.replace("{name}", "loop-open.svg");
    if method == "get" {
        client.get(&path)
    } else if path.ends_with("/import")
        || path.ends_with("/check")
        || path.ends_with("/report")
        || path.ends_with("/1/roster")
        || path.ends_with("/figures")
        || path.ends_with("/submissions")
    {
        client.upload(&path, b"login,name\nstudent-08,Student 08\n")
    } else {
        client.post(&path, &FIELDS)
    }
}

/// A client for each of [`ROLES`].
fn cast(site: &Site) -> Vec<Client> {
    site.sql().run(
        "INSERT INTO users (login, name, email, site_role, password_hash)
         SELECT new.login, new.login, '', new.site_role, password_hash
         FROM users, (VALUES ('outsider', 'instructor'), ('admin', 'admin')) new (login, site_role)
         WHERE users.login = 'instructor'",
    );
    let logins = "outsider student-02 student-01 assistant instructor admin".split(' ');
    let mut cast = vec![site.visitor()];
    cast.extend(logins.map(|login| site.sign_in(login, DEMO_PASSWORD)));
    cast[1..].iter_mut().for_each(Client::make_token);
    assert_eq!(cast[1].post("/courses", &FIELDS).status, 303);
    cast[5].post("/assignments/1/rubric", &[("rubric", "Plots: 10")]);
    cast[3].upload("/assignments/1/report", b"%PDF-1.7\n%%EOF\n");
    cast[5].post("/submissions/1/spot-checks", &[]);
    site.sql()
        .run("UPDATE assignments SET published_at = NULL WHERE id = 2");
    cast
}

#[test]
fn each_role_gets_only_what_it_may_have() {
    let site = Site::demo();
    let mut cast = cast(&site);
    for (method, path, expected) in TABLE {
        for ((client, role), expected) in cast.iter_mut().zip(ROLES).zip(expected) {
            let reply = call(client, method, path);
            let is_sent_to_sign_in = reply.header("location").starts_with("/login");
            let status = if is_sent_to_sign_in { IN } else { reply.status };
            assert_eq!(status, *expected, "{method} {path} as {role}");
            let policy = reply.header("content-security-policy");
            let policy = policy.trim_start_matches("sandbox; ");
            assert!(policy.starts_with("default-src 'none'"), "{path}");
        }
    }
}

#[test]
fn every_post_needs_the_token_of_its_own_session() {
    let site = Site::demo();
    let cast = cast(&site);
    for (method, path, _) in TABLE
        .iter()
        .filter(|row| row.0 == "post" && !row.1.starts_with("/api/"))
        // An LMS posts these, or a frame that has no cookie. Each has a signature or a ticket instead.
        .filter(|row| !row.1.starts_with("/lti/") || row.1.ends_with("/join"))
    {
        for csrf in ["", &cast[2].csrf] {
            let mut admin = cast[6].clone();
            admin.csrf = csrf.to_owned();
            call(&mut admin, method, path).assert_says(403, "out of date");
        }
    }
}

fn routes_under(dir: &Path, routes: &mut BTreeSet<String>) {
    for entry in dir.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            routes_under(&path, routes);
            continue;
        }
        // This one scope has no routes: it only words the API's "not found".
        let not_found = r#".service(web::scope("/api").default_service(web::to(unknown)))"#;
        let source = std::fs::read_to_string(path)
            .unwrap()
            .replace(not_found, "");
        for unseen in ["web::resource(", "web::scope(", ".service("] {
            assert!(
                !source.contains(unseen),
                "{unseen} hides routes from the table"
            );
        }
        for call in source.split(".route(").skip(1) {
            let method = call.split("web::").nth(1).unwrap().split('(').next();
            let route = call.split('"').nth(1).unwrap().replace("{id}", "1");
            routes.insert(format!("{} {route}", method.unwrap()));
        }
    }
}

#[test]
fn the_table_lists_every_route() {
    let mut declared = BTreeSet::new();
    routes_under(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &mut declared,
    );
    let listed = TABLE
        .iter()
        .map(|row| format!("{} {}", row.0, row.1.replace('2', "1")));
    assert_eq!(listed.collect::<BTreeSet<_>>(), declared);
}
