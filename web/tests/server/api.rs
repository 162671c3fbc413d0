//! The JSON API. Every reply is held against the OpenAPI description.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{Client, DEMO_PASSWORD, Reply, Site, wait_until};

/// As the running site serves it.
fn description(client: &mut Client) -> Value {
    serde_json::from_slice(&client.get("/api/v1/openapi.json").body).unwrap()
}

/// Stricter than JSON Schema: a key that is not described fails too.
fn assert_fits(value: &Value, schema: &Value, root: &Value) {
    if let Some(to) = schema["$ref"].as_str() {
        return assert_fits(value, root.pointer(&to[1..]).unwrap(), root);
    }
    if let Some(or_null) = schema["oneOf"].as_array() {
        let is_for_value = |choice: &&Value| (choice["type"] == "null") == value.is_null();
        return assert_fits(value, or_null.iter().find(is_for_value).unwrap(), root);
    }
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(items) => {
            items
                .iter()
                .for_each(|child| assert_fits(child, &schema["items"], root));
            "array"
        }
        Value::Object(fields) => {
            let described = schema["properties"].as_object().unwrap();
            assert_eq!(
                BTreeSet::from_iter(fields.keys()),
                described.keys().collect()
            );
            fields
                .iter()
                .for_each(|(key, child)| assert_fits(child, &described[key], root));
            "object"
        }
    };
    assert!(
        schema["type"].to_string().contains(kind),
        "{value} is not {schema}"
    );
    assert!(
        schema["enum"]
            .as_array()
            .is_none_or(|words| words.contains(value))
    );
}

#[track_caller]
fn checked(root: &Value, reply: &Reply, method: &str, path: &str, status: u16) -> Value {
    assert_eq!(reply.status, status, "{path}: {}", reply.text());
    assert_eq!(reply.header("content-type"), "application/json");
    let value = serde_json::from_slice(&reply.body).unwrap();
    let parts = path
        .split('/')
        .map(|part| part.parse::<u32>().map_or(part, |_| "{id}"));
    let route = format!("/api/v1{}", parts.collect::<Vec<_>>().join("/"));
    let response = match status {
        400.. => &root["components"]["responses"]["Error"],
        _ => &root["paths"][route][method]["responses"][status.to_string()],
    };
    assert_fits(
        &value,
        &response["content"]["application/json"]["schema"],
        root,
    );
    value
}

#[track_caller]
fn get(client: &mut Client, path: &str, status: u16) -> Value {
    checked(
        &description(client),
        &client.get(&format!("/api/v1{path}")),
        "get",
        path,
        status,
    )
}

#[track_caller]
fn post(
    client: &mut Client,
    path: &str,
    fields: &[(&str, &str)],
    log: &[u8],
    status: u16,
) -> Value {
    let reply = client.post_multipart(&format!("/api/v1{path}"), fields, Some(log));
    checked(&description(client), &reply, "post", path, status)
}

fn with_token(site: &Site, login: &str) -> Client {
    let mut client = site.sign_in(login, DEMO_PASSWORD);
    client.make_token();
    client
}

#[test]
fn the_description_lists_exactly_the_routes() {
    let source = include_str!("../../src/server/api/mod.rs");
    let declared = source.split(".route(").skip(1).map(|call| {
        let method = call
            .split("web::")
            .nth(1)
            .unwrap()
            .split('(')
            .next()
            .unwrap();
        format!("{method} {}", call.split('"').nth(1).unwrap())
    });
    let mut described = BTreeSet::new();
    for (path, operations) in description(&mut Site::serve(&[]).visitor())["paths"]
        .as_object()
        .unwrap()
    {
        let methods = operations.as_object().unwrap().keys();
        described.extend(methods.map(|method| format!("{method} {path}")));
    }
    assert_eq!(described, declared.collect());
}

/// Each operation, parameter and key of a reply that `part` describes, with its types and words.
fn promises(part: &Value, root: &Value, at: &str) -> BTreeSet<String> {
    if let Some(to) = part["$ref"].as_str() {
        return promises(root.pointer(&to[1..]).unwrap(), root, at);
    }
    let listed = |value: &Value| value.as_array().cloned().unwrap_or(vec![value.clone()]);
    let mut all = BTreeSet::new();
    for (key, value) in part.as_object().into_iter().flatten() {
        for one in listed(value).iter().filter(|one| !one.is_null()) {
            match key.as_str() {
                "type" | "enum" | "required" | "operationId" if one.is_string() => {
                    all.insert(format!("{at} {key} {one}"));
                }
                "oneOf" => all.extend(promises(one, root, at)),
                "parameters" => {
                    let to = one["$ref"].as_str().and_then(|to| root.pointer(&to[1..]));
                    let one = to.unwrap_or(one);
                    all.extend(promises(one, root, &format!("{at}?{}", one["name"])));
                }
                _ => all.extend(promises(one, root, &format!("{at}.{key}"))),
            }
        }
    }
    all
}

#[test]
fn all_that_the_released_description_promised_is_still_described() {
    let then: Value = serde_json::from_str(include_str!("released/openapi.json")).unwrap();
    let now = description(&mut Site::serve(&[]).visitor());
    let [then, now] = [then, now].map(|file| promises(&file["paths"], &file, ""));
    assert!(then.len() > 400, "{}", then.len());
    let lost: Vec<_> = then.difference(&now).collect();
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn a_token_is_shown_once_and_works_until_revoked_and_a_cookie_never_does() {
    let site = Site::demo();
    let mut student = site.sign_in("student-01", DEMO_PASSWORD);
    get(&mut student, "/courses", 401);
    student.make_token();
    student.get("/account/tokens").assert_says(200, "Never");
    assert_eq!(
        get(&mut student, "/courses", 200)["courses"][0]["role"],
        "student"
    );
    let page = student.get("/account/tokens").text();
    assert!(!page.contains(&student.token) && !page.contains("Never"));
    let hashed = format!(
        "SELECT token_hash = sha256('{}') FROM api_tokens",
        student.token
    );
    assert_eq!(site.sql().text(&hashed), "true");

    let mut script = site.visitor();
    script.token.clone_from(&student.token);
    assert_eq!(script.get("/courses/1").status, 303);
    for (path, status) in [
        ("/nothing", 404),
        ("/assignments/x", 404),
        ("/assignments/1/check", 405),
        ("/assignments/1/image?gains=x", 422),
    ] {
        get(&mut script, path, status);
    }
    student.post("/account/tokens/1/revoke", &[]);
    get(&mut script, "/courses", 401);
}

#[test]
fn a_student_does_a_lab_under_the_same_policy_as_on_the_pages() {
    let site = Site::demo();
    site.sql().run("UPDATE assignments SET attempt_limit = 1");
    let student = &mut with_token(&site, "student-04");
    get(student, "/courses/1/assignments", 200);
    let lab = get(student, "/assignments/1", 200);
    let image = student.get("/api/v1/assignments/1/image").body;
    assert!(image == student.get("/assignments/1/image").body);

    let log = site.good_log(student, "student-04");
    assert_eq!(
        post(student, "/assignments/1/check", &[], &log, 200)["acceptable"],
        true
    );
    assert_eq!(
        post(student, "/assignments/1/check", &[], b"text", 200)["acceptable"],
        false
    );
    let path = "/assignments/1/submissions";
    let field = &*format!("answer.{}", lab["questions"][0]["id"].as_str().unwrap());
    post(student, path, &[("answer.misspelt", "1")], &log, 422);
    post(student, path, &[(field, "a lot")], &log, 422);
    checked(
        &description(student),
        &student.post(&format!("/api/v1{path}"), &[]),
        "post",
        path,
        400,
    );
    let [first, again] = [(); 2].map(|()| post(student, path, &[(field, "1.5")], &log, 202));
    assert_eq!(first["submission"]["id"], again["submission"]["id"]);
    post(student, path, &[(field, "2")], &log, 409);

    let result = format!("/submissions/{}", first["submission"]["id"]);
    wait_until("it is graded", || {
        get(student, &result, 200)["submission"]["status"] == "verified"
    });
    assert_eq!(
        get(student, &result, 200)["report"]["questions"][0]["value"]
            .as_str()
            .unwrap()[..3],
        *"1.5"
    );
    let score = get(student, path, 200)["submissions"][0]["score"].clone();
    assert!(score.as_f64().unwrap() > 0.0);
    assert_eq!(
        get(student, "/assignments/1", 200)["assignment"]["mark"]["score"],
        score
    );
}

#[test]
fn students_see_no_evidence_no_unreleased_mark_and_no_early_brief() {
    let site = Site::demo();
    let [mut copier, mut author, mut staff] =
        ["student-03", "student-01", "assistant"].map(|login| with_token(&site, login));
    let id = &get(&mut copier, "/assignments/1/submissions", 200)["submissions"][0]["id"];
    let held = format!("/submissions/{id}");
    assert!(
        get(&mut staff, &held, 200)
            .to_string()
            .contains("student-01")
    );
    let own = get(&mut copier, &held, 200);
    assert!(!own.to_string().contains("student-01"));
    assert_eq!(
        (&own["report"]["checks"], &own["report"]["verdict"]),
        (&json!([]), &Value::Null)
    );

    site.sql().run("UPDATE assignments SET release = 'by_hand'");
    let result = get(&mut author, "/submissions/1", 200);
    assert!(result["report"].is_null() && result["submission"]["score"].is_null());
    assert!(
        get(&mut author, "/courses/1/assignments", 200)["assignments"][0]["mark"]["score"]
            .is_null()
    );
    assert!(
        get(&mut staff, "/courses/1/gradebook", 200)["students"][0]["marks"][0]["score"].is_f64()
    );

    site.sql()
        .run("UPDATE assignments SET opens_at = now() + interval '1 day'");
    for path in ["/api/v1/assignments/1", "/api/v1/assignments/1/image"] {
        let reply = author.get(path);
        assert!(reply.status == 409 && reply.text().contains("opens at"));
    }
}
