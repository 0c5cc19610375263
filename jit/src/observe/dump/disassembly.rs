//! Machine code as text.

/// Each instruction's offset, its bytes and its Intel syntax. Jumps name offsets too.
#[cfg(target_arch = "x86_64")]
pub fn instructions(code: &[u8]) -> Vec<(u32, String)> {
    use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};

    let mut formatter = IntelFormatter::new();
    let style = formatter.options_mut();
    style.set_hex_prefix("0x");
    style.set_hex_suffix("");
    style.set_uppercase_hex(false);
    style.set_branch_leading_zeros(false);
    style.set_space_after_operand_separator(true);
    let describe = |instruction: iced_x86::Instruction| {
        let bytes = &code[instruction.ip() as usize..instruction.next_ip() as usize];
        let mut text = format!("{:<22} ", bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>());
        formatter.format(&instruction, &mut text);
        (instruction.ip() as u32, text)
    };
    Decoder::new(64, code, DecoderOptions::NONE).into_iter().map(describe).collect()
}

/// There is no disassembler for this processor, so each instruction is given as the word that an assembler takes.
#[cfg(not(target_arch = "x86_64"))]
pub fn instructions(code: &[u8]) -> Vec<(u32, String)> {
    let words = code.as_chunks().0.iter().map(|&word| format!(".inst {:#010x}", u32::from_le_bytes(word)));
    (0..).step_by(4).zip(words).collect()
}
