//! Each pass, as IR text in and IR text out.

use super::*;
use crate::ir::cfg::Cfg;

#[track_caller]
fn check(passes: &[Pass], input: &str, expected: &str) {
    let mut graph = Graph::parse(input);
    for pass in passes {
        pass(&mut graph);
        assert_eq!(graph.verify(), Ok(()));
    }
    let lines = |text: &str| text.lines().map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    let output = graph.to_text(&Cfg::of(&graph).order, |_| None, |_| None);
    assert!(lines(&output) == lines(expected), "the passes gave:\n{output}");
}

#[test]
fn a_guard_with_a_side_trace_becomes_a_branch() {
    check(
        &[branches::run],
        "b0():
           v0 = input.0
           v1 = guard.false v0, v0 else b1
           return v1
         b1():
           return 7",
        "b0():
           v0 = input.0
           branch v0, b2, b1
         b1():
           v1 = assume.false v0, v0
           return v1
         b2():
           return 7",
    );
}

#[test]
fn parameters_that_only_circulate_are_removed() {
    check(
        &[parameters::run],
        "b0():
           v0 = input.0
           jump b1(v0, 0)
         b1(v1, v2):
           v3 = guard.true v2, v1 else [v1, v2]
           v4 = add v2, v3
           jump b2(v3, v4)
         b2(v5, v6):
           jump b1(v5, v6)",
        "b0():
           v0 = input.0
           jump b1(0)
         b1(v2):
           v3 = guard.true v2, v0 else [v0, v2]
           v4 = add v2, v3
           jump b2()
         b2():
           jump b1(v4)",
    );
}

#[test]
fn parameters_that_trade_places_stay() {
    let rotation = "b0():
                      jump b1(1, 2)
                    b1(v1, v2):
                      v3 = poll else [v1]
                      jump b1(v2, v1)";
    check(&[parameters::run], rotation, rotation);
}

#[test]
fn a_stored_value_is_not_loaded_again_unless_its_class_is_written() {
    check(
        &[redundancy::run],
        "b0():
           v0 = input.0
           v1 = input.1
           v2 = store.word+8@40 5, v0
           v3 = store.word+8@41 6, v1
           v4 = load.word+8@40 v0
           v5 = store.word+8@40 v4, v1
           v6 = load.word+8@40 v0
           return v6",
        "b0():
           v0 = input.0
           v1 = input.1
           v2 = store.word+8@40 5, v0
           v3 = store.word+8@41 6, v1
           v5 = store.word+8@40 5, v1
           v6 = load.word+8@40 v0
           return v6",
    );
}

#[test]
fn a_load_before_a_loop_does_not_serve_a_loop_that_stores() {
    let text = "b0():
                  v0 = input.0
                  v1 = load.word+8@40 v0
                  jump b1()
                b1():
                  v2 = load.word+8@40 v0
                  v3 = add v2, v1
                  v4 = store.word+8@40 v3, v0
                  jump b1()";
    check(&[redundancy::run], text, text);
}

#[test]
fn python_calls_end_all_knowledge_of_mutable_memory() {
    check(
        &[redundancy::run],
        "b0():
           v0 = input.0
           v1 = load.word+8@40 v0
           v2 = load.word+16@immutable v0
           v3 = call_python.0 v1, v2 else []
           v4 = load.word+8@40 v0
           v5 = load.word+16@immutable v0
           leave [v4, v5]",
        "b0():
           v0 = input.0
           v1 = load.word+8@40 v0
           v2 = load.word+16@immutable v0
           v3 = call_python.0 v1, v2 else []
           v4 = load.word+8@40 v0
           leave [v4, v2]",
    );
}

#[test]
fn repeated_guards_and_boxes_fold_away() {
    check(
        &[redundancy::run],
        "b0():
           v0 = input.0
           v1 = is_int v0
           v2 = guard.true v1, v0 : small_int else [v0]
           v3 = is_int v0
           v4 = guard.true v3, v0 : small_int else [v0]
           v5 = untag v4
           v6 = box_int v5
           return v6",
        "b0():
           v0 = input.0
           v1 = is_int v0
           v2 = guard.true v1, v0 : small_int else [v0]
           v5 = untag v2
           return v2",
    );
}

#[test]
fn a_load_under_one_guard_does_not_serve_under_another() {
    let text = "b0():
                  v0 = input.0
                  v1 = guard.true v0, v0 : object else []
                  v2 = load.word+8@40 v1 needs object : object+dict
                  v3 = input.1
                  v4 = guard.true v3, v1 : nonzero else []
                  v5 = load.word+8@40 v4 needs object : object+set
                  leave [v2, v5]";
    check(&[redundancy::run], text, text);
}

#[test]
fn only_a_value_that_cannot_be_young_loses_its_barrier() {
    check(
        &[barriers::run],
        "b0():
           v0 = input.0 : object
           v1 = tag v0
           v2 = store.word+8@40 v1, v0 needs object : value
           v3 = box_int v0
           v4 = store.word+8@40 v3, v0 needs object : value
           v5 = store.word+8@40 v0, v0 needs object : value
           return 0",
        "b0():
           v0 = input.0 : object
           v1 = tag v0
           v2 = plain_store.word+8@40 v1, v0 needs object : value
           v3 = box_int.tenured v0
           v4 = plain_store.word+8@40 v3, v0 needs object : value
           v5 = store.word+8@40 v0, v0 needs object : value
           return 0",
    );
}

#[test]
fn invariant_guards_leave_the_loop_with_the_state_on_arrival() {
    check(
        &[hoist::run],
        "b0():
           v0 = input.0
           jump b1(0)
         b1(v1): [v0, v1]
           v2 = add v1, 1
           v3 = is_pointer v0
           v4 = guard.true v3, v0 else [v2]
           v5 = load.word+8@40 v4
           v6 = load.word+16@41 v4
           v7 = store.word+16@41 v5, v4
           jump b1(v2)",
        "b0():
           v0 = input.0
           v3 = is_pointer v0
           v4 = guard.true v3, v0 else [v0, 0]
           v5 = load.word+8@40 v4
           jump b1(0)
         b1(v1):
           v2 = add v1, 1
           v6 = load.word+16@41 v4
           v7 = store.word+16@41 v5, v4
           jump b1(v2)",
    );
}

#[test]
fn a_load_stays_behind_a_guard_that_varies() {
    let text = |arrival| {
        format!(
            "b0():
               v0 = input.0
               jump b1(0)
             b1(v1):{arrival}
               v2 = guard.true v1, v0 else []
               v3 = load.word+8@immutable v2
               jump b1(v3)"
        )
    };
    check(&[hoist::run], &text(" [v1]"), &text(""));
}

#[test]
fn a_bounded_counter_needs_no_checks() {
    check(
        &[ranges::run, erase::run, dead_code::run],
        "b0():
           v0 = input.0
           v1 = load.length+8@list_len v0
           jump b1(0)
         b1(v2):
           v3 = below v2, v1
           v4 = guard.true v3, v2 else []
           v5 = add_overflows v4, 1
           v6 = add v4, 1
           v7 = guard.false v5, v6 else []
           v8 = mod v7, 10
           v9 = box_int v8
           v10 = store.word+8@40 v9, v0
           jump b1(v7)",
        "b0():
           v0 = input.0
           v1 = load.length+8@list_len v0
           jump b1(0)
         b1(v2):
           v3 = below v2, v1
           v4 = guard.true v3, v3 else []
           v6 = add v2, 1
           v8 = urem v6, 10
           v9 = tag v8
           v10 = store.word+8@40 v9, v0
           jump b1(v6)",
    );
}

#[test]
fn an_unbounded_counter_keeps_its_check() {
    check(
        &[ranges::run, erase::run],
        "b0():
           jump b1(0)
         b1(v1):
           v2 = add_overflows v1, 1
           v3 = add v1, 1
           v4 = guard.false v2, v3 else []
           jump b1(v4)",
        "b0():
           jump b1(0)
         b1(v1):
           v2 = add_overflows v1, 1
           v3 = add v1, 1
           v4 = guard.false v2, v2 else []
           jump b1(v3)",
    );
}

#[test]
fn an_unused_object_goes_with_its_stores_and_parameters() {
    check(
        &[dead_code::run],
        "b0():
           v0 = allocate.16 1
           v1 = initialize.word+8@immutable 5, v0
           jump b1(v0)
         b1(v2):
           return 3",
        "b0():
           return 3",
    );
}

#[test]
fn a_short_diamond_becomes_a_select() {
    check(
        &[selects::run],
        "b0():
           v0 = input.0
           branch v0, b1, b2
         b1():
           v1 = add v0, 3
           jump b3(v1)
         b2():
           jump b3(v0)
         b3(v2):
           return v2",
        "b0():
           v0 = input.0
           v1 = add v0, 3
           v101 = select v0, v1, v0
           return v101",
    );
}

#[test]
fn only_a_loop_that_a_length_bounds_loses_its_poll() {
    let walk = |poll: &str, step: i64| {
        format!(
            "b0():
               v0 = input.0
               jump b1(0)
             b1(v1):
               {poll}
               v3 = below v1, v0
               v4 = guard.true v3, v1 else []
               v5 = add v1, {step}
               jump b1(v5)"
        )
    };
    let poll = "v2 = poll else [v1]";
    check(&[polls::run], &walk(poll, 1), &walk("", 1));
    check(&[polls::run], &walk(poll, 0), &walk(poll, 0));
}

/// `a[i] = b[i + shift] * 2.0` while `i < n`, where `b` is the array `v1` or `a` itself.
fn scaling_loop(b: &str, shift: i64, carried: bool) -> String {
    let (param, start, sum, next) =
        if carried { (", v9:float", ", 0.0", "v10 = fadd v9, v7", ", v10") } else { ("", "", "", "") };
    format!(
        "b0():
           v0 = input.0
           v1 = input.1
           jump b1(0{start})
         b1(v2{param}):
           v3 = below v2, 99
           v4 = guard.true v3, v3 else [v2]
           v5 = add v2, {shift}
           v6 = load.double+16@float_items {b}, v5
           v7 = fmul v6, 2.0
           v11 = store.double+16@float_items v7, v0, v2
           {sum}
           v8 = add v2, 1
           jump b1(v8{next})"
    )
}

#[test]
fn an_element_wise_loop_gets_a_vector_loop_behind_a_test_for_aliasing() {
    check(
        &[erase::run, vectors::run, dead_code::run],
        &scaling_loop("v1", -1, false),
        "b0():
           v0 = input.0
           v1 = input.1
           v105 = below 0, 99
           branch v105, b2, b3
         b2():
           v108 = compare.eq v0, v1
           branch v108, b5, b4
         b4():
           v109 = splat 2.0
           jump b6(0)
         b6(v110):
           v112 = add v110, 8
           v113 = below v112, 99
           branch v113, b7, b8
         b7():
           v117 = add v110, -1
           v119 = load.vector+16@float_items v1, v117
           v120 = fmul v119, v109
           v121 = store.vector+16@float_items v120, v0, v110
           v122 = load.vector+32@float_items v1, v117
           v123 = fmul v122, v109
           v124 = store.vector+32@float_items v123, v0, v110
           v125 = load.vector+48@float_items v1, v117
           v126 = fmul v125, v109
           v127 = store.vector+48@float_items v126, v0, v110
           v128 = load.vector+64@float_items v1, v117
           v129 = fmul v128, v109
           v130 = store.vector+64@float_items v129, v0, v110
           jump b6(v112)
         b8():
           jump b1(v110)
         b5():
           jump b1(0)
         b3():
           jump b1(0)
         b1(v2):
           v3 = below v2, 99
           v4 = guard.true v3, v3 else [v2]
           v5 = add v2, -1
           v6 = load.double+16@float_items v1, v5
           v7 = fmul v6, 2.0
           v11 = store.double+16@float_items v7, v0, v2
           v8 = add v2, 1
           jump b1(v8)",
    );
}

#[test]
fn a_loop_whose_turns_depend_on_each_other_gets_no_vectors() {
    for input in [scaling_loop("v0", -1, false), scaling_loop("v1", -1, true)] {
        check(&[erase::run, vectors::run], &input, &input.replace(":float", ""));
    }
}
