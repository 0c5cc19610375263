//! Prints the bytecode of Python files: `cargo run -p hotloop-compiler --example disassemble FILE...`

use hotloop_compiler::source::{Decoded, decode};
use hotloop_compiler::{Options, Warnings, compile};

fn main() -> std::io::Result<()> {
    for path in std::env::args().skip(1) {
        let bytes = std::fs::read(&path)?;
        match decode(&bytes) {
            Ok(Decoded::Text(source)) => match compile(&source, &Options::default(), &mut Warnings::default()) {
                Ok(unit) => println!("{unit}"),
                Err(error) => eprintln!("{path}: {error}"),
            },
            Ok(Decoded::NeedsCodec(codec)) => eprintln!("{path}: only the runtime can decode {codec}"),
            Err(error) => eprintln!("{path}: {error}"),
        }
    }
    Ok(())
}
