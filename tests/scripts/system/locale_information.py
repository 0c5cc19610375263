"""What `locale` says of the "C" locale, which every system has."""

import locale

from _check import show_each

show_each(
    r"""
locale.setlocale(locale.LC_ALL, "C")
[locale.nl_langinfo(key) for key in (locale.DAY_1, locale.ABDAY_7, locale.MON_3, locale.ABMON_12, locale.YESEXPR)]
locale.nl_langinfo(locale.ERA), locale.nl_langinfo(locale.ALT_DIGITS)
locale.nl_langinfo(-1)
sorted(locale.localeconv().items())
locale.strcoll("é", "d") > 0, locale.strxfrm("é😀")
locale.strcoll("a\0", "a")
locale.strxfrm(b"a")
locale.textdomain(None), locale.gettext("plain"), locale.dgettext("none", "text")
locale.bindtextdomain("ours", "/nowhere"), locale.bindtextdomain("ours", None)
locale.bind_textdomain_codeset("ours", None), locale.bind_textdomain_codeset("ours", "UTF-8")
locale.bindtextdomain("", None)
""",
    **globals(),
)
