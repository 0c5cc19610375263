//! `unicodedata`.

use hotloop_vm::prelude::*;
use rustpython_unicode::{LookupResult, NormalizeForm, Ucd, character_name};
use rustpython_wtf8::{CodePoint, Wtf8Buf};

static DATABASE: BuiltinType = BuiltinType::new("unicodedata.UCD").natives(Database::NATIVES);

/// The module's functions are the methods of the current database.
pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    let current = Gc::new(Database { ucd: Ucd::new(true) }).value();
    for native in Database::NATIVES {
        module.add(native.name, current.get_attr(Str::intern(native.name))?);
    }
    module.add_type(&DATABASE);
    module.add("ucd_3_2_0", Gc::new(Database { ucd: Ucd::new(false) }));
    Ok(())
}

#[derive(Object)]
#[class(DATABASE)]
struct Database {
    #[untraced]
    ucd: Ucd,
}

struct Character(CodePoint);

impl FromValue for Character {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Character> {
        let text = value.downcast::<Str>().filter(|text| text.len() == 1);
        text.and_then(|text| CodePoint::from_u32(text.units().at(0)))
            .map(Character)
            .ok_or_else(|| mismatch("a unicode character"))
    }
}

fn or_default(found: Option<impl Into<Value>>, default: Option<Value>, complaint: &str) -> PyResult {
    found.map(Into::into).or(default).ok_or_else(|| value_error!("{complaint}"))
}

/// The five decompositions that were wrong in Unicode 3.2, and that host names still go by.
const DECOMPOSITIONS_IN_3_2: [(u32, u32); 5] =
    [(0x2f868, 0x2136a), (0x2f874, 0x5f33), (0x2f91f, 0x43ab), (0x2f95f, 0x7aae), (0x2f9bf, 0x4d57)];
const HANGUL_SYLLABLES: std::ops::RangeInclusive<u32> = 0xac00..=0xd7a3;

impl Database {
    fn is_old(&self) -> bool {
        self.ucd.unidata_version() == "3.2.0"
    }

    /// Whether the character was added after this version.
    fn is_too_new(&self, code: CodePoint) -> bool {
        code.to_char().is_some_and(|character| !self.ucd.membership(character))
    }
}

fn is_unassigned(code: CodePoint) -> bool {
    Ucd::new(true).category(code) == "Cn"
}

/// The crate reads the number in a name such as `CJK UNIFIED IDEOGRAPH-4E00` more loosely than Python does.
fn is_spelt_exactly(name: &str, character: char) -> bool {
    let has_number = name.to_ascii_uppercase().contains("IDEOGRAPH-");
    !has_number || character_name(character).is_some_and(|exact| exact.eq_ignore_ascii_case(name))
}

#[natives]
impl Database {
    /// The general category, such as `Lu`.
    fn category(this: Gc<Self>, chr: Character) -> &'static str {
        this.ucd.category(chr.0)
    }

    /// The bidirectional class, or an empty string.
    fn bidirectional(this: Gc<Self>, chr: Character) -> &'static str {
        if is_unassigned(chr.0) { "" } else { this.ucd.bidirectional(chr.0) }
    }

    /// The East Asian width, such as `W`.
    fn east_asian_width(this: Gc<Self>, chr: Character) -> &'static str {
        if is_unassigned(chr.0) { Ucd::new(true) } else { this.ucd }.east_asian_width(chr.0)
    }

    /// 1 if the character is mirrored in right-to-left text, and otherwise 0.
    fn mirrored(this: Gc<Self>, chr: Character) -> i32 {
        this.ucd.mirrored(chr.0)
    }

    /// The canonical combining class.
    fn combining(this: Gc<Self>, chr: Character) -> u8 {
        this.ucd.combining(chr.0)
    }

    /// The decomposition mapping, or an empty string.
    fn decomposition(this: Gc<Self>, chr: Character) -> String {
        if this.is_too_new(chr.0) {
            return String::new();
        }
        if !HANGUL_SYLLABLES.contains(&chr.0.to_u32()) {
            return this.ucd.decomposition(chr.0);
        }
        let letters = rustpython_unicode::normalize(NormalizeForm::Nfd, &Wtf8Buf::from_iter([chr.0]));
        letters.code_points().map(|letter| format!("{:04X}", letter.to_u32())).collect::<Vec<_>>().join(" ")
    }

    /// The value of a decimal digit.
    fn decimal(this: Gc<Self>, chr: Character, default: Option<Value>) -> PyResult {
        or_default(this.ucd.decimal(chr.0), default, "not a decimal")
    }

    /// The value of a digit.
    fn digit(this: Gc<Self>, chr: Character, default: Option<Value>) -> PyResult {
        or_default(this.ucd.digit(chr.0), default, "not a digit")
    }

    /// The value of a numeral, as a float.
    fn numeric(this: Gc<Self>, chr: Character, default: Option<Value>) -> PyResult {
        or_default(this.ucd.numeric(chr.0), default, "not a numeric character")
    }

    /// The name of a character.
    fn name(this: Gc<Self>, chr: Character, default: Option<Value>) -> PyResult {
        or_default(
            chr.0.to_char().filter(|&character| this.ucd.membership(character)).and_then(character_name),
            default,
            "no such name",
        )
    }

    /// The character, or the sequence, of this name.
    fn lookup(this: Gc<Self>, name: Gc<Str>) -> PyResult<Gc<Str>> {
        match name.as_ascii().and_then(|name| this.ucd.lookup(name)) {
            Some(LookupResult::Character(character)) if is_spelt_exactly(&name.to_lossy(), character) => {
                Ok(Str::from_char(character.into()))
            }
            Some(LookupResult::Sequence(sequence)) => Ok(Str::new(sequence)),
            _ => Err(error!(KEY_ERROR, "undefined character name '{name}'")),
        }
    }

    /// The string in the form NFC, NFKC, NFD or NFKD.
    fn normalize(this: Gc<Self>, form: Gc<Str>, unistr: Gc<Str>) -> PyResult<Gc<Str>> {
        let form: NormalizeForm = form.to_lossy().parse().map_err(|()| value_error!("invalid normalization form"))?;
        if unistr.is_ascii() {
            return Ok(unistr.to_exact());
        }
        let is_old = this.is_old();
        let as_it_was =
            |code| DECOMPOSITIONS_IN_3_2.iter().find(|pair| is_old && pair.0 == code).map_or(code, |pair| pair.1);
        let codes: Vec<_> = unistr.units().iter().map(as_it_was).filter_map(CodePoint::from_u32).collect();
        let mut normal = TextBuf::new();
        // A character that the version does not know is not taken apart.
        let is_kept = |code| this.is_too_new(code) && !this.ucd.decomposition(code).is_empty();
        for run in codes.chunk_by(|&one, &next| is_kept(one) == is_kept(next)) {
            let text: Wtf8Buf = run.iter().copied().collect();
            let text = if is_kept(run[0]) { text } else { rustpython_unicode::normalize(form, &text) };
            normal.extend(text.code_points().map(CodePoint::to_u32));
        }
        Ok(Str::from_units(normal.text()))
    }

    /// Whether normalize() would leave the string as it is.
    fn is_normalized(this: Gc<Self>, form: Gc<Str>, unistr: Gc<Str>) -> PyResult<bool> {
        Ok(Self::normalize(this, form, unistr)?.equals(unistr))
    }

    #[getter]
    fn unidata_version(this: Gc<Self>) -> String {
        this.ucd.unidata_version()
    }
}
