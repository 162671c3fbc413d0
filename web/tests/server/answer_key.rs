//! Tests of answer_key.
