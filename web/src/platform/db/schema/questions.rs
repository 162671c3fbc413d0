//! The tables behind answers that staff mark.

diesel::table! {
    short_answers (id) {
        id -> Int8,
        assignment_id -> Int8,
        user_id -> Int8,
        question_id -> Text,
        batch -> Uuid,
        is_own -> Bool,
        draft_sha256 -> Nullable<Bytea>,
        body -> Text,
        received_at -> Timestamptz,
        points -> Nullable<Float8>,
        out_of -> Nullable<Float8>,
        comment -> Text,
    }
}
