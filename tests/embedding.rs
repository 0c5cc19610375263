//! The embedding API. A process has one runtime, so one test takes it through its whole life.

use hotloop::{Error, Object, Runtime, Value};

fn values_make_the_round_trip(python: &Runtime) {
    let nested = Value::Tuple(vec![Value::None, true.into(), 1.5.into(), Value::Bytes(vec![0, 255]), i64::MIN.into()]);
    let value = Value::Dict(vec![("é".into(), nested), (1.into(), vec![1, 2].into())]);
    python.set("value", value.clone()).unwrap();
    let shown = "{'é': (None, True, 1.5, b'\\x00\\xff', -9223372036854775808), 1: [1, 2]}";
    assert_eq!(python.eval("repr(value)").unwrap(), shown.into());
    assert_eq!(python.eval("value").unwrap(), value);
    assert_eq!(Vec::<f64>::try_from(&python.eval("1, 2.5").unwrap()).unwrap(), [1.0, 2.5]);
    assert_eq!(i64::try_from(&Value::from("1")).unwrap_err().to_string(), "TypeError: expected int, not str");

    assert_eq!(python.set("bad", Value::Dict(vec![(vec![1].into(), Value::None)])).unwrap_err().kind(), "TypeError");
    python.run("cycle = []; cycle.append(cycle)").unwrap();
    assert_eq!(python.eval("cycle").unwrap_err().kind(), "ValueError");
}

fn a_handle_keeps_its_object_alive(python: &Runtime) {
    python.run("import collections, gc, weakref").unwrap();
    let queue = Object::try_from(&python.eval("collections.deque([1], 5)").unwrap()).unwrap();
    python.set("watch", python.call("weakref.ref", &[queue.clone().into()]).unwrap()).unwrap();
    python.run("gc.collect()").unwrap();
    queue.call_method("append", &[2.into()]).unwrap();
    assert_eq!(queue.attribute("maxlen").unwrap(), 5.into());
    assert_eq!(python.call("list", &[queue.clone().into()]).unwrap(), vec![1, 2].into());
    assert_eq!(python.eval("watch()").unwrap(), queue.into());
    python.run("gc.collect()").unwrap();
    assert_eq!(python.eval("watch()").unwrap(), Value::None);
}

fn errors_cross_in_both_directions(python: &Runtime) {
    let error = python.run("def fail(): return 1 / 0\nfail()").unwrap_err();
    assert_eq!((error.kind(), error.message()), ("ZeroDivisionError", "division by zero"));
    assert!(error.traceback().contains("line 1, in fail"), "{}", error.traceback());
    assert_eq!(python.run("1 +").unwrap_err().kind(), "SyntaxError");
    assert_eq!(python.run("exit(3)").unwrap_err().kind(), "SystemExit");

    python.register("refuse", |_| Err(Error::new("KeyError", "no")));
    python.register("explode", |_| std::panic::resume_unwind(Box::new(())));
    python.register("apply", |arguments| Object::try_from(&arguments[0])?.call(&arguments[1..]));
    python.run("try: refuse()\nexcept KeyError as error: caught = error.args").unwrap();
    assert_eq!(python.eval("caught").unwrap(), Value::Tuple(vec!["no".into()]));
    assert_eq!(python.eval("explode()").unwrap_err().to_string(), "RuntimeError: explode() panicked");
    assert_eq!(python.eval("apply(apply, lambda x: gc.collect() * 0 + x + 1, 41)").unwrap(), 42.into());
    python.run("class Own(Exception): pass\ndef own(): raise Own").unwrap();
    assert_eq!(python.eval("apply(own)").unwrap_err().kind(), "Own");
}

fn each_thread_keeps_its_own_state(python: &Runtime) {
    python.run("import decimal; decimal.getcontext().prec = 3").unwrap();
    let third = || python.eval("len(str(decimal.Decimal(1) / 3))").unwrap();
    std::thread::scope(|scope| {
        let others = [scope.spawn(third), scope.spawn(third)];
        assert_eq!(third(), 5.into());
        others.into_iter().for_each(|other| assert_eq!(other.join().unwrap(), 30.into()));
    });
}

fn hot_code_is_compiled(python: &Runtime) {
    let before = python.jit_statistics().traces;
    python.run("def total(n):\n    t = 0\n    for i in range(n): t += i * i\n    return t").unwrap();
    assert_eq!(python.call("total", &[100_000.into()]).unwrap(), 333_328_333_350_000.into());
    assert!(python.jit_statistics().traces > before);
}

#[test]
fn a_runtime_from_start_to_end() {
    let python = Runtime::new().unwrap();
    assert!(Runtime::new().is_err());
    values_make_the_round_trip(&python);
    a_handle_keeps_its_object_alive(&python);
    errors_cross_in_both_directions(&python);
    each_thread_keeps_its_own_state(&python);
    hot_code_is_compiled(&python);

    let (sender, receiver) = std::sync::mpsc::channel();
    python.register("farewell", move |_| Ok(sender.send(()).is_ok().into()));
    python.run("import atexit; atexit.register(farewell)").unwrap();
    let survivor = Object::try_from(&python.eval("len").unwrap()).unwrap();
    drop(python);
    assert!(receiver.try_recv().is_ok());
    assert_eq!(survivor.call(&["".into()]).unwrap_err().message(), "the runtime has been shut down");
}
