"""The function-based builders gain their argument lists on import, so the API reference reads those at run time."""

import griffe


class BuilderDocstrings(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        if func.module.path == "pylefko.matrices.kernel._builders" and func.docstring:
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
