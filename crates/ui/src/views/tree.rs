//! The order of a waterfall's rows.

use std::collections::HashMap;

use tracing_api::provider::SpanData;

pub(super) struct Node<'a> {
    pub(super) span: SpanData<'a>,
    pub(super) depth: usize,
}

/// Every span once, depth first, with siblings by their start. A span whose parent is absent is a
/// root. A caller can forge ids that repeat or form a ring, and a trace can be too deep to recurse.
pub(super) fn depth_first<'a>(spans: impl Iterator<Item = SpanData<'a>>) -> Vec<Node<'a>> {
    let mut spans: Vec<_> = spans.collect();
    spans.sort_by_key(SpanData::start_unix_nanos);
    let positions: HashMap<_, _> = spans.iter().map(SpanData::span_id).zip(0..).collect();
    let (mut roots, mut children) = (Vec::new(), vec![Vec::new(); spans.len()]);
    for (position, span) in spans.iter().enumerate() {
        match span.parent_id().and_then(|id| positions.get(&id)) {
            Some::<&usize>(&parent) => children[parent].push(position),
            None => roots.push(position),
        }
    }
    let (mut nodes, mut seen, mut stack) = (Vec::new(), vec![false; spans.len()], Vec::new());
    for root in roots.into_iter().chain(0..spans.len()) {
        stack.push((root, 0));
        while let Some((position, depth)) = stack.pop() {
            if !std::mem::replace(&mut seen[position], true) {
                nodes.push(Node {
                    span: spans[position],
                    depth,
                });
                stack.extend(
                    children[position]
                        .iter()
                        .rev()
                        .map(|&child| (child, depth + 1)),
                );
            }
        }
    }
    nodes
}
