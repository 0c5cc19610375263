//! The report as one page. Its script builds it from JSON with text nodes, so nothing in a program can be markup.

use std::collections::BTreeSet;

use hotloop_jit::Stage;
use serde_json::{Map, Value, json};

use crate::report::Report;
use crate::{ReadSource, json};

/// Only the hottest regions come with their dumps, which are long.
const DUMPED_REGIONS: usize = 20;

pub fn page(report: &Report, read_source: ReadSource) -> String {
    let mut data = json::profile(report);
    let files: BTreeSet<_> = report.lines.keys().map(|(file, _)| file).collect();
    let sources = files.into_iter().filter_map(|file| Some((file.clone(), json!(read_source(file)?))));
    data["sources"] = Value::Object(sources.collect());
    for (index, (region, _)) in report.regions.iter().enumerate().take(DUMPED_REGIONS) {
        let dumps =
            Stage::NAMED.into_iter().filter_map(|(name, stage)| Some((name.to_owned(), json!(region.dump(stage)?))));
        data["regions"][index]["dumps"] = Value::Object(dumps.collect::<Map<_, _>>());
    }
    format!(
        include_str!("page/page.html"),
        style = include_str!("page/page.css"),
        script = include_str!("page/page.js"),
        // With no `<` in it, the data cannot end its element.
        data = data.to_string().replace('<', "\\u003c"),
    )
}
