"""What blocks and processes share: rates, rosters, the rules for servers, meters and the log.

Users import these from ``devs.blocks``.
"""
