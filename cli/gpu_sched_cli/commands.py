"""Commands that refuse an option which is given twice, where click would take the last."""

import copy

import click


class Command(click.Command):
    def parse_args(self, context: click.Context, words: list[str]) -> list[str]:
        params = list(map(copy.copy, self.get_params(context)))
        single = [one for one in params if isinstance(one, click.Option) and not one.multiple]
        for option in single:
            option.multiple = True
        twin = click.Command(None, params=params, add_help_option=False)
        given = twin.make_parser(context).parse_args(list(words))[0]
        for option in single:
            values = given.get(str(option.name))
            if isinstance(values, list) and len(set(values)) > 1:
                flags = " or ".join([max(option.opts, key=len), *option.secondary_opts])
                raise click.UsageError(f"{flags} is given twice, with different values", context)
        return super().parse_args(context, words)


class Group(click.Group):
    command_class = Command
