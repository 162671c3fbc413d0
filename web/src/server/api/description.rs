//! The OpenAPI file, generated from the handlers and the types that they return.

use std::sync::LazyLock;

use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{courses, lab, replies, results, statistics, upload};

const ERRORS: &str = "400 malformed, 401 no valid token, 403 not for this role, 404 missing or \
    hidden, 405 wrong method, 409 not open yet, closed, or no attempts or room left, 413 too large, \
    422 unusable field, 429 too many requests, 500 a fault of the server.";

#[derive(OpenApi)]
#[openapi(
    info(title = "Upright", version = "1", description = "Keys may be added. None is renamed or removed."),
    security(("token" = [])),
    paths(
        super::describe, courses::list, courses::assignments, courses::gradebook, lab::show,
        lab::image, upload::check, upload::submit, results::list, results::show, statistics::show,
    ),
    components(schemas(replies::Error))
)]
struct Api;

pub(super) static DESCRIPTION: LazyLock<Value> = LazyLock::new(|| {
    let mut file = json!(Api::openapi());
    // What holds for the whole API is said once, here.
    for (name, schema) in members(&mut file["components"]["schemas"]) {
        // A reply has every key, even where its value is null.
        if let Some(keys) = schema["properties"].as_object().filter(|_| name != "Work") {
            schema["required"] = keys.keys().cloned().collect();
        }
    }
    for (_, path) in members(&mut file["paths"]) {
        for (_, operation) in members(path) {
            operation["responses"]["default"] = json!({ "$ref": "#/components/responses/Error" });
        }
    }
    file["components"]["schemas"]["Work"]["additionalProperties"] = json!({ "type": "string" });
    let content =
        json!({ "application/json": { "schema": { "$ref": "#/components/schemas/Error" } } });
    file["components"]["responses"]["Error"] = json!({ "description": ERRORS, "content": content });
    file["components"]["securitySchemes"]["token"] =
        json!({ "type": "http", "scheme": "bearer", "description": "Made at /account/tokens." });
    file
});

fn members(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}
