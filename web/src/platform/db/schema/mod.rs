//! The tables of `migrations/`, as diesel sees them. Columns that no query uses are left out.
//!
//! A declaration has at most 16 columns, because support for more makes diesel far slower to build.
//! A wider table is declared again, or its other columns are named in SQL.

pub(crate) mod identities;
pub(crate) mod lms;
pub(crate) mod marking;
pub(crate) mod notices;
pub(crate) mod questions;

diesel::table! {
    site (id) {
        id -> Bool,
        secret -> Bytea,
        is_demo -> Bool,
    }
}

diesel::table! {
    courses (id) {
        id -> Int8,
        title -> Text,
        term -> Text,
        has_personal_kits -> Bool,
        time_zone -> Text,
        tas_extend -> Bool,
        drop_lowest -> Int4,
    }
}

diesel::table! {
    users (id) {
        id -> Int8,
        login -> Text,
        name -> Text,
        email -> Text,
        password_hash -> Nullable<Text>,
        site_role -> Text,
        home_course_id -> Nullable<Int8>,
        has_private_password -> Bool,
        is_from_lms -> Bool,
    }
}

diesel::table! {
    sessions (token_hash) {
        token_hash -> Bytea,
        user_id -> Int8,
        expires_at -> Timestamptz,
        last_seen_at -> Timestamptz,
        viewed_course_id -> Nullable<Int8>,
        viewed_user_id -> Nullable<Int8>,
    }
}

diesel::table! {
    invitations (token_hash) {
        token_hash -> Bytea,
        user_id -> Int8,
        expires_at -> Timestamptz,
        handed_to -> Nullable<Int8>,
        course_id -> Nullable<Int8>,
    }
}

diesel::table! {
    outbox (user_id) {
        user_id -> Int8,
        state -> Text,
        tries -> Int4,
        error -> Nullable<Text>,
    }
}

diesel::table! {
    roster_uploads (course_id, user_id) {
        course_id -> Int8,
        user_id -> Int8,
        file -> Bytea,
    }
}

diesel::table! {
    enrolments (course_id, user_id) {
        course_id -> Int8,
        user_id -> Int8,
        role -> Text,
        group_name -> Nullable<Text>,
        student_id -> Nullable<Text>,
        lms_id -> Nullable<Text>,
        section -> Nullable<Text>,
        first_name -> Nullable<Text>,
        last_name -> Nullable<Text>,
        dropped_at -> Nullable<Timestamptz>,
        proof -> Nullable<Text>,
    }
}

diesel::table! {
    assignments (id) {
        id -> Int8,
        course_id -> Int8,
        title -> Text,
        spec_toml -> Text,
        brief_markdown -> Text,
        published_at -> Nullable<Timestamptz>,
        revision -> Int4,
        opens_at -> Nullable<Timestamptz>,
        due_at -> Nullable<Timestamptz>,
        closes_at -> Nullable<Timestamptz>,
        late_percent_per_day -> Float8,
        attempt_limit -> Nullable<Int4>,
        counts -> Text,
        release -> Text,
        release_at -> Nullable<Timestamptz>,
        penalises_late_reports -> Bool,
    }
}

diesel::table! {
    /// The columns of an assignment that publishing writes.
    #[sql_name = "assignments"]
    publications (id) {
        id -> Int8,
        published_at -> Nullable<Timestamptz>,
        was_published -> Bool,
    }
}

diesel::table! {
    fairness_reports (assignment_id) {
        assignment_id -> Int8,
        leased_until -> Timestamptz,
        done -> Int4,
        total -> Int4,
        is_finished -> Bool,
        revision -> Nullable<Int4>,
        summary -> Nullable<Text>,
        outcome_json -> Nullable<Text>,
        error -> Nullable<Text>,
    }
}

diesel::table! {
    variants (id) {
        id -> Int8,
        assignment_id -> Int8,
        user_id -> Int8,
        variant_json -> Text,
        retired_at -> Nullable<Timestamptz>,
        held_in -> Nullable<Text>,
    }
}

diesel::table! {
    submissions (id) {
        id -> Int8,
        variant_id -> Nullable<Int8>,
        spot_check_id -> Nullable<Int8>,
        file_name -> Text,
        log_zstd -> Bytea,
        log_sha256 -> Bytea,
        answers_json -> Text,
        answers_sha256 -> Bytea,
        received_at -> Timestamptz,
        state -> Text,
        message -> Nullable<Text>,
        score -> Nullable<Float8>,
        report_json -> Nullable<Text>,
        graded_revision -> Nullable<Int4>,
        out_of -> Nullable<Float8>,
        check_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    figures (assignment_id, file_name) {
        assignment_id -> Int8,
        file_name -> Text,
        bytes -> Bytea,
    }
}

diesel::table! {
    /// The columns of a submission that grading writes.
    #[sql_name = "submissions"]
    gradings (id) {
        id -> Int8,
        state -> Text,
        message -> Nullable<Text>,
        score -> Nullable<Float8>,
        out_of -> Nullable<Float8>,
        report_json -> Nullable<Text>,
        verdict -> Nullable<Text>,
        graded_revision -> Nullable<Int4>,
        finished_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    credits (submission_id, user_id) {
        submission_id -> Int8,
        user_id -> Int8,
        resent_at -> Nullable<Timestamptz>,
        uses_attempt -> Bool,
    }
}

diesel::table! {
    removed_credits (submission_id, user_id) {
        submission_id -> Int8,
        user_id -> Int8,
    }
}

diesel::table! {
    section_deadlines (assignment_id, section) {
        assignment_id -> Int8,
        section -> Text,
        opens_at -> Nullable<Timestamptz>,
        due_at -> Nullable<Timestamptz>,
        closes_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    extensions (assignment_id, user_id) {
        assignment_id -> Int8,
        user_id -> Int8,
        due_at -> Nullable<Timestamptz>,
        closes_at -> Nullable<Timestamptz>,
        extra_attempts -> Int4,
    }
}

diesel::table! {
    overrides (assignment_id, user_id) {
        assignment_id -> Int8,
        user_id -> Int8,
        score -> Nullable<Float8>,
        reason -> Text,
        out_of -> Nullable<Float8>,
        is_stale -> Bool,
    }
}

diesel::table! {
    report_marks (assignment_id, user_id) {
        assignment_id -> Int8,
        user_id -> Int8,
        points -> Float8,
        received_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    draft_answers (variant_id) {
        variant_id -> Int8,
        answers_json -> Text,
    }
}

diesel::table! {
    draft_logs (variant_id) {
        variant_id -> Int8,
        file_name -> Text,
        log_zstd -> Bytea,
        log_sha256 -> Bytea,
    }
}

diesel::table! {
    jobs (submission_id) {
        submission_id -> Int8,
        tries -> Int4,
        run_after -> Timestamptz,
        last_error -> Nullable<Text>,
    }
}

diesel::table! {
    fingerprints (submission_id) {
        submission_id -> Int8,
        board -> Nullable<Text>,
        samples -> Array<Int8>,
        source_variant_id -> Nullable<Int8>,
    }
}

diesel::table! {
    decisions (id) {
        id -> Int8,
        variant_id -> Int8,
        log_sha256 -> Bytea,
        ruling -> Text,
        note -> Text,
        verdict -> Text,
        decided_by -> Int8,
        decided_at -> Timestamptz,
        is_spread -> Bool,
    }
}

diesel::table! {
    weights (assignment_id) {
        assignment_id -> Int8,
        weight -> Float8,
    }
}

diesel::table! {
    lms_files (id) {
        id -> Int8,
        course_id -> Int8,
        user_id -> Int8,
        name -> Text,
        bytes -> Bytea,
        uploaded_at -> Timestamptz,
    }
}

diesel::table! {
    api_tokens (id) {
        id -> Int8,
        user_id -> Int8,
        name -> Text,
        token_hash -> Bytea,
        created_at -> Timestamptz,
        last_used_at -> Nullable<Timestamptz>,
    }
}

diesel::table! {
    regrades (id) {
        id -> Int8,
        assignment_id -> Int8,
        revision -> Int4,
    }
}

diesel::table! {
    regrade_results (submission_id) {
        submission_id -> Int8,
        regrade_id -> Int8,
        tries -> Int4,
        state -> Text,
        message -> Nullable<Text>,
        score -> Nullable<Float8>,
        report_json -> Nullable<Text>,
        verdict -> Nullable<Text>,
        board -> Nullable<Text>,
        samples -> Array<Int8>,
        source_variant_id -> Nullable<Int8>,
    }
}

diesel::table! {
    regrade_messages (id) {
        id -> Int8,
        assignment_id -> Int8,
        student_id -> Int8,
        author_id -> Int8,
        body -> Text,
        resolves -> Bool,
        sent_at -> Timestamptz,
    }
}

diesel::table! {
    rubric_items (assignment_id, position) {
        assignment_id -> Int8,
        position -> Int4,
        title -> Text,
        points -> Float8,
    }
}

diesel::table! {
    reports (id) {
        id -> Int8,
        assignment_id -> Int8,
        file_name -> Text,
        pdf -> Bytea,
        received_at -> Timestamptz,
        version -> Int4,
        item_points -> Array<Float8>,
        item_comments -> Array<Text>,
        comment -> Text,
        is_marked -> Bool,
        uploaded_by -> Nullable<Int8>,
    }
}

diesel::table! {
    report_authors (assignment_id, user_id, report_id) {
        assignment_id -> Int8,
        user_id -> Int8,
        report_id -> Int8,
    }
}

diesel::allow_tables_to_appear_in_same_query!(regrade_messages, users);
diesel::allow_tables_to_appear_in_same_query!(report_authors, users);
diesel::allow_tables_to_appear_in_same_query!(report_authors, reports);
diesel::joinable!(report_authors -> reports (report_id));

diesel::table! {
    spot_checks (id) {
        id -> Int8,
        submission_id -> Int8,
        variant_json -> Text,
        issued_by -> Int8,
        issued_at -> Timestamptz,
    }
}

diesel::table! {
    audit_log (id) {
        id -> Int8,
        made_at -> Timestamptz,
        actor_id -> Int8,
        course_id -> Int8,
        action -> Text,
        subject -> Text,
        before -> Nullable<Text>,
        after -> Nullable<Text>,
        reason -> Nullable<Text>,
        about_id -> Nullable<Int8>,
    }
}

diesel::joinable!(decisions -> users (decided_by));
diesel::joinable!(spot_checks -> users (issued_by));
diesel::joinable!(fairness_reports -> assignments (assignment_id));
diesel::joinable!(outbox -> users (user_id));
diesel::joinable!(sessions -> users (user_id));
diesel::joinable!(invitations -> users (user_id));
diesel::joinable!(enrolments -> users (user_id));
diesel::joinable!(enrolments -> courses (course_id));
diesel::joinable!(variants -> assignments (assignment_id));
diesel::joinable!(variants -> users (user_id));
diesel::joinable!(credits -> users (user_id));
diesel::joinable!(credits -> submissions (submission_id));
diesel::joinable!(submissions -> variants (variant_id));

diesel::allow_tables_to_appear_in_same_query!(
    courses,
    users,
    sessions,
    invitations,
    outbox,
    audit_log,
    enrolments,
    extensions,
    assignments,
    fairness_reports,
    variants,
    credits,
    submissions,
    decisions,
    spot_checks,
);
diesel::allow_tables_to_appear_in_same_query!(enrolments, section_deadlines);
