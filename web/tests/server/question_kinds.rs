//! Tests of question_kinds.
