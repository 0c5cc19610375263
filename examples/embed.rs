//! Runs Python from Rust: `cargo run --release --example embed`.

use hotloop::{Error, Runtime, Value};

const PROGRAM: &str = r#"
def collatz_steps(n):
    steps = 0
    while n != 1:
        n = n // 2 if n % 2 == 0 else 3 * n + 1
        steps += 1
    return steps

def longest_chain(limit):
    start = max(range(1, limit), key=collatz_steps)
    report(f"searched below {limit}")
    return start, collatz_steps(start)
"#;

fn main() -> Result<(), Error> {
    let python = Runtime::new()?;
    python.register("report", |arguments| {
        let [text] = arguments else { return Err(Error::new("TypeError", "report() takes one argument")) };
        println!("Python says: {}", String::try_from(text)?);
        Ok(Value::None)
    });
    python.run(PROGRAM)?;

    let found = Vec::<i64>::try_from(&python.call("longest_chain", &[100_000.into()])?)?;
    println!("{} takes {} steps", found[0], found[1]);

    if let Err(error) = python.eval("longest_chain('many')") {
        print!("{}", error.traceback());
    }
    println!("the JIT compiled {} regions", python.jit_statistics().regions);
    Ok(())
}
