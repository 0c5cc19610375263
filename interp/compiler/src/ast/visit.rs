//! Traversal of the tree, in the order of the fields.

use super::*;

/// Each method decides whether to go on into the node's children, with `node.kind.walk(self)`.
pub(crate) trait Visitor<'a>: Sized {
    type Stop;

    fn statement(&mut self, statement: &'a Stmt) -> Result<(), Self::Stop> {
        statement.kind.walk(self)
    }

    fn expression(&mut self, expression: &'a Expr) -> Result<(), Self::Stop> {
        expression.kind.walk(self)
    }

    fn pattern(&mut self, pattern: &'a Pattern) -> Result<(), Self::Stop> {
        pattern.kind.walk(self)
    }

    fn handler(&mut self, handler: &'a Handler) -> Result<(), Self::Stop> {
        handler.kind.walk(self)
    }
}

pub(crate) trait Walk {
    /// Shows the visitor the outermost nodes in `self`.
    fn walk<'a, V: Visitor<'a>>(&'a self, _visitor: &mut V) -> Result<(), V::Stop> {
        Ok(())
    }
}

impl Walk for i32 {}
impl Walk for Name {}
impl Walk for Comment {}
impl Walk for Constant {}

macro_rules! walk_as {
    ($(impl$(<$item:ident>)? for $type:ty, |$node:ident, $visitor:ident| $body:expr;)*) => {$(
        impl$(<$item: Walk>)? Walk for $type {
            fn walk<'a, V: Visitor<'a>>(&'a self, $visitor: &mut V) -> Result<(), V::Stop> {
                let $node = self;
                $body
            }
        }
    )*};
}

walk_as! {
    impl for Stmt, |node, visitor| descend(|| visitor.statement(node));
    impl for Expr, |node, visitor| descend(|| visitor.expression(node));
    impl for Pattern, |node, visitor| descend(|| visitor.pattern(node));
    impl for Handler, |node, visitor| visitor.handler(node);
    impl for TypeParam, |node, visitor| node.kind.walk(visitor);
    impl<T> for Box<T>, |node, visitor| T::walk(node, visitor);
    impl<T> for Option<T>, |node, visitor| node.iter().try_for_each(|node| node.walk(visitor));
    impl<T> for [T], |nodes, visitor| nodes.iter().try_for_each(|node| node.walk(visitor));
    impl<T> for Vec<T>, |nodes, visitor| nodes[..].walk(visitor);
}
