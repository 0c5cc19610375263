//! Laying out a table, for a terminal or as Markdown.

/// The first row is the heading. The first column is set to the left, and the others to the right.
pub fn render(rows: &[Vec<String>], markdown: bool) -> String {
    if markdown { as_markdown(rows) } else { as_text(rows) }
}

/// Keeps text from being read as Markdown or HTML.
pub fn escape(text: &str) -> String {
    let characters: Vec<_> = text.chars().collect();
    let is_in_word = |at: usize| characters.get(at).is_some_and(|neighbour| neighbour.is_alphanumeric());
    let is_special = |at: usize| match characters[at] {
        '_' => !(is_in_word(at.wrapping_sub(1)) && is_in_word(at + 1)),
        other => "\\|*`[]<>&~".contains(other),
    };
    (0..characters.len()).flat_map(|at| is_special(at).then_some('\\').into_iter().chain([characters[at]])).collect()
}

fn as_markdown(rows: &[Vec<String>]) -> String {
    let line =
        |row: &Vec<String>| format!("| {} |\n", row.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" | "));
    let rule = format!("| --- |{}\n", " ---: |".repeat(rows[0].len() - 1));
    [line(&rows[0]), rule].into_iter().chain(rows[1..].iter().map(line)).collect()
}

fn as_text(rows: &[Vec<String>]) -> String {
    let width_of = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(width_of).collect();
    let cell = |(column, (text, &width)): (usize, (&String, &usize))| match column {
        0 => format!("{text:<width$}"),
        _ => format!("  {text:>width$}"),
    };
    rows.iter().map(|row| row.iter().zip(&widths).enumerate().map(cell).collect::<String>() + "\n").collect()
}
