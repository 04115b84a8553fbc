use helioscope_testkit::TestTracer;

use crate::failure;

/// Ends its spans in another order than it starts them.
fn checkout() -> TestTracer {
    let tracer = TestTracer::new();
    let root = tracer.span("checkout").start();
    let reserve = tracer.span("reserve").parent(&root).start();
    let charge = tracer.span("charge").parent(&root).start();
    let query = tracer.span("query").parent(&reserve).start();
    tracer.span("audit").start().end();
    drop((charge, root, query, reserve));
    tracer
}

#[test]
fn siblings_come_in_the_order_they_started() {
    assert_eq!(
        checkout().tree(),
        "checkout\n  reserve\n    query\n  charge\naudit"
    );
}

#[test]
fn any_indentation_will_do() {
    checkout().assert_tree(
        "
        checkout
            reserve
             query

            charge
        audit
        ",
    );
}

#[test]
fn a_difference_is_marked_in_both_trees() {
    let message = failure(|| checkout().assert_tree("checkout\n reserve\n query\n charge\naudit"));
    let expected = "\
the finished spans differ at line 3
expected:
    checkout
      reserve
  >   query
      charge
    audit
found:
    checkout
      reserve
  >     query
      charge
    audit
still open: []";
    assert_eq!(message, expected);
}

#[test]
fn a_missing_or_a_surplus_span_is_a_difference() {
    let tracer = checkout();
    let whole = tracer.tree();
    assert!(failure(|| tracer.assert_tree(whole.trim_end_matches("audit"))).contains("> audit"));
    assert!(failure(|| tracer.assert_tree(&format!("{whole}\nmore"))).contains("> more"));
    assert!(failure(|| TestTracer::new().assert_tree("work")).contains("(no spans)"));
}

#[test]
fn order_can_be_ignored_but_not_parents() {
    let (tracer, reordered) = (checkout(), "audit\ncheckout\n charge\n reserve\n  query");
    tracer.assert_tree_in_any_order(reordered);
    failure(|| tracer.assert_tree(reordered));
    failure(|| tracer.assert_tree_in_any_order("audit\ncheckout\n charge\n  query\n reserve"));
}

#[test]
fn a_span_whose_parent_is_open_is_at_the_margin() {
    let tracer = TestTracer::new();
    let parent = tracer.span("parent").start();
    tracer.span("two\nlines").parent(&parent).start().end();
    tracer.assert_tree(r"two\nlines");
}

#[test]
fn a_deep_trace_needs_no_deep_stack() {
    let tracer = TestTracer::new();
    let root = tracer.span("deep").start();
    drop((1..2000).fold(root, |parent, _| {
        tracer.span("deep").parent(&parent).start()
    }));
    let small_stack = std::thread::Builder::new().stack_size(64 << 10);
    let tree = small_stack
        .spawn(move || tracer.tree())
        .unwrap()
        .join()
        .unwrap();
    assert_eq!(tree.lines().last().map(str::len), Some(2 * 1999 + 4));
}
