"""All that serves only earlier releases. A newcomer may skip this folder.

``moved.toml`` says where each released name is now, and the modules named ``retired`` hold what
the product no longer needs. ``folders`` adapts indicators written for a release, and ``migration``
upgrades its workspaces. Importing this package installs the table of moved names, so it comes
before any other import of ours.
"""

from btm_pipeline.compat import moved

moved.install()
