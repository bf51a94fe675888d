from typing import final

@final
class Routes: ...
