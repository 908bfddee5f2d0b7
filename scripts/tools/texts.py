"""Prints the gettext template for the files given. xgettext would miss the calls inside f-strings."""

import ast
import json
import sys
from pathlib import Path

TEXTS_OF = {"tr": 1, "tr_later": 1, "tr_n": 2}

found: dict[tuple[str, ...], dict[str, None]] = {}
for name in sys.argv[1:]:
    calls = [node for node in ast.walk(ast.parse(Path(name).read_text())) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        arguments = call.args[: TEXTS_OF.get(getattr(call.func, "id", ""), 0)]
        if arguments and all(isinstance(argument, ast.Constant) for argument in arguments):
            found.setdefault(tuple(argument.value for argument in arguments), {})[name] = None

print('msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8\\n"')
for texts, files in found.items():
    print(f"\n#: {' '.join(files)}" + "\n#, python-brace-format" * ("{" in texts[0]))
    for key, text in zip(("msgid", "msgid_plural"), texts):
        print(key, json.dumps(text, ensure_ascii=False))
    print('msgstr[0] ""\nmsgstr[1] ""' if len(texts) == 2 else 'msgstr ""')
