"""Print where each named package would be imported from."""

import json
import sys
from importlib.util import find_spec

print(json.dumps({name: find_spec(name).origin for name in sys.argv[1:]}))
