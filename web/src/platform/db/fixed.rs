//! SQL that Diesel cannot spell, in a query that is still prepared only once.
//!
//! Diesel's own `sql` may hold any text, so a query that uses it is parsed and planned on every
//! call. For the queries behind each page, that takes longer than running them.

use std::marker::PhantomData;

use diesel::expression::{SqlLiteral, TypedExpressionType, ValidGrouping, is_aggregate};
use diesel::pg::Pg;
use diesel::prelude::*;
use diesel::query_builder::{AstPass, QueryFragment, QueryId};
use diesel::sql_types::Bool;

#[derive(Clone, Copy)]
pub(crate) struct Fixed<Type>(&'static str, PhantomData<Type>);

/// An expression of this SQL type.
pub(crate) fn fixed<Type>(sql: &'static str) -> Fixed<Type> {
    Fixed(sql, PhantomData)
}

/// A condition that always holds, and keeps its query from being prepared for later calls.
pub(crate) fn planned_afresh() -> SqlLiteral<Bool> {
    diesel::dsl::sql("TRUE")
}

impl<Type> QueryFragment<Pg> for Fixed<Type> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        out.push_sql(self.0);
        Ok(())
    }
}

/// Expressions of one type differ in their text, so Diesel must tell their queries apart by it.
impl<Type> QueryId for Fixed<Type> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Type: TypedExpressionType> Expression for Fixed<Type> {
    type SqlType = Type;
}

impl<Type: TypedExpressionType, Source> AppearsOnTable<Source> for Fixed<Type> {}

impl<Type: TypedExpressionType, Source> SelectableExpression<Source> for Fixed<Type> {}

impl<Type, Group> ValidGrouping<Group> for Fixed<Type> {
    type IsAggregate = is_aggregate::Never;
}
