"""An LMS to test against: Open edX's LTI code, in a small web site with other systems' habits."""
